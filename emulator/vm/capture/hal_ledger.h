#pragma once

#include <deque>
#include <functional>
#include <utility>

#include "hal_messages.h"
#include "image/frame/frame_view.h"

namespace ipuemu {

struct HalPicture {
  HalStreamFormat format;
  std::vector<uint8_t> bytes;

  FrameView view() const;
};

/// Everything that the HAL answered to one request.
struct HalFrame {
  uint32_t port = 0;
  uint32_t number = 0;
  bool reprocessed = false;
  std::optional<hal::CaptureMetadata> captured;
  std::optional<hal::ProcessingMetadata> processed;
  PerHalStream<std::optional<HalPicture>> pictures;
  std::vector<hal::ErrorKind> errors;
  std::string cause;  ///< Of the first error.
  hal::Nanoseconds answered_at{};
};

using HalFrameHandler = std::function<void(HalFrame)>;

/// Puts one camera's events together into frames, and holds them to Android's ordering rules.
class HalLedger {
 public:
  using BufferReader = std::function<std::vector<uint8_t>(const HalEvent::Buffer&)>;

  explicit HalLedger(uint32_t port) : port_(port) {}

  /// Without `read`, frames get no pictures.
  void hear(const HalEvent& event, const BufferReader& read, const HalFrameHandler& on_frame);
  /// The rules that were broken since the last call, a sentence each.
  std::vector<std::string> take_violations() { return std::exchange(violations_, {}); }
  const std::optional<std::string>& device_error() const { return device_error_; }

  HalFormats formats;

 private:
  struct Entry {
    HalFrame frame;
    uint32_t missing = 0;  ///< Streams.
    uint32_t stalled = 0;
    uint32_t doomed = 0;
    std::optional<hal::Nanoseconds> shutter{};

    bool has(hal::ErrorKind kind) const;
    bool announced() const { return shutter || has(hal::ErrorKind::request); }
    bool has_last_metadata() const;
  };

  void need(bool holds, uint32_t frame, const char* complaint);
  void announce(const Entry& entry);
  void hear_shutter(Entry& entry, const HalEvent& event);
  void hear_error(Entry& entry, const HalEvent& event);
  void hear_metadata(Entry& entry, const HalEvent& event);
  void hear_buffers(Entry& entry, const HalEvent& event, const BufferReader& read);
  void expect_nothing_open(const char* complaint);

  uint32_t port_;
  std::deque<Entry> open_;
  hal::Nanoseconds last_shutter_{};
  std::optional<std::string> device_error_;
  std::vector<std::string> violations_;
};

}  // namespace ipuemu
