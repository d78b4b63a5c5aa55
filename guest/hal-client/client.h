#pragma once

#include <condition_variable>
#include <map>
#include <mutex>

#include "hal_messages.h"

namespace ipuemu {

/// Drives one camera of the HAL as an application would, and reports every call and callback.
/// It submits from inside the callbacks, so what the HAL knows of later requests never depends on
/// how the threads are scheduled.
class HalClient : hal::Callbacks {
 public:
  class Observer {
   public:
    virtual ~Observer() = default;
    virtual hal::UniqueFd allocate(uint32_t id, size_t size) = 0;
    /// The buffers of a result are used again once this returns.
    virtual void report(const HalEvent& event) = 0;
  };

  HalClient(hal::CameraDevice& camera, Observer& observer);

  HalFormats configure(HalConfiguration configuration);
  void start(const HalBatch& batch);
  /// Returns once the batch is answered. Like the others, it throws what the HAL refuses.
  void finish();

 private:
  struct Buffer {
    uint32_t id = 0;
    hal::UniqueFd file;
    bool busy = false;
  };
  struct Pending {
    hal::Settings settings;
    hal::CaptureMetadata used{};
  };

  void shutter(uint32_t frame_number, hal::Nanoseconds timestamp) override;
  void result(hal::CaptureResult result) override;
  void error(const hal::ErrorMessage& message) override;

  void take_back(const hal::CaptureResult& result);
  Buffer& buffer_of(const hal::ResultBuffer& returned);
  Buffer& idle_buffer(HalStream stream);
  const HalShot& shot_for(uint32_t request) const;
  hal::CaptureRequest next_request(HalEvent& event, std::vector<hal::UniqueFd>& fences);
  void submit_more();

  hal::CameraDevice& camera_;
  Observer& observer_;
  std::mutex mutex_;
  std::condition_variable progress_;

  std::vector<HalStream> roles_;  ///< Of the HAL's streams.
  HalFormats formats_;
  PerHalStream<std::vector<Buffer>> pools_;
  uint32_t next_id_ = 0;
  std::optional<hal::ReprocessInput> last_raw_;

  HalBatch batch_;
  uint32_t next_number_ = 0;
  uint32_t submitted_ = 0;
  uint32_t answered_ = 0;
  bool stopping_ = false;
  std::map<uint32_t, Pending> pending_;
  std::optional<hal::Error> refusal_;
  std::unique_ptr<hal::CameraSession> session_;
};

}  // namespace ipuemu
