#pragma once

#include <thread>

#include "pipeline/algorithm_host.h"
#include "pipeline/capture_unit.h"
#include "pipeline/frame.h"
#include "pipeline/processing_unit.h"

namespace ipuemu::hal {

/// One camera, whether open or not.
struct CameraParts {
  std::shared_ptr<CameraHardware> hardware;
  Tuning tuning;
  Characteristics characteristics;
  AlgorithmHostMaker make_algorithms;
  Nanoseconds timeout{};
};

/// One configuration of the streams, and its request thread. That thread sleeps until there is a
/// new request, a signalled fence, a start of frame, a frame, statistics, a picture or a JPEG.
class Pipeline {
 public:
  Pipeline(const CameraParts& camera, CaptureDevice& device, std::vector<Stream> streams,
           const SensorMode& mode, const State& earlier, Callbacks& callbacks);
  ~Pipeline() { stop(); }

  const std::vector<StreamLayout>& layouts() const { return layouts_; }
  RequestQueue& requests() { return queue_; }
  bool is_own_thread() const { return std::this_thread::get_id() == thread_id_; }
  /// Flushes, ends the thread and the stream, and returns what 3A has learnt.
  State stop();

 private:
  struct Slot {
    FramePlan plan;
    SharedBuffer raw;
    SharedBuffer still;  ///< The NV12 picture that becomes the JPEG.
  };

  void run();
  bool take_news();
  void sleep();
  Frame& frame_of(uint64_t serial) { return frames_.at(serial - frames_.front().serial); }
  HeldBuffer* output_of(Frame& frame, Format format) const;

  void begin_frames();
  bool fences_signalled(Frame& frame);
  void begin(Frame& frame, const Frame* next);
  SharedBuffer raw_buffer(Frame& frame);
  void on_capture(const CaptureOutcome& outcome);
  void process(Frame& frame, const SharedBuffer& raw);
  void on_processing(const ProcessingEvent& event);
  ProcessingMetadata describe_processing(const Frame& frame) const;
  void encode(Frame& frame);
  void collect_jpeg(Frame& frame);
  void give_up(const std::string& cause);

  const CameraParts& camera_;
  Callbacks& callbacks_;
  std::vector<Stream> streams_;
  SensorMode mode_;
  ModeReport report_;
  Setup setup_;
  std::vector<StreamLayout> layouts_;
  std::vector<uint32_t> picture_streams_;  ///< Those that the ISP writes; the JPEG's is last.

  RequestQueue queue_;
  AlgorithmProxy algorithms_;
  CaptureUnit capture_;
  ProcessingUnit processing_;
  std::vector<Slot> slots_{pipeline_depth};
  uint32_t next_slot_ = 0;
  uint32_t free_slots_ = pipeline_depth;
  uint64_t cancelled_before_ = 0;
  CaptureMetadata last_live_;
  std::deque<Frame> frames_;
  std::thread thread_;
  std::thread::id thread_id_;
};

}  // namespace ipuemu::hal
