#pragma once

#include <future>
#include <thread>

#include "pipeline/request_queue.h"

namespace ipuemu::hal {

/// Ties a request's frame number to its 3A results, its sensor frame and its buffers.
struct Frame : Request {
  enum class Stage : uint8_t { waiting, capturing, processing, encoding, done };

  explicit Frame(Request request) : Request(std::move(request)) {}

  /// Before its shutter, the whole request fails. After it, what is still missing does.
  void fail(const std::string& cause);
  bool has_jpeg() const {
    return jpeg.valid() && jpeg.wait_for(Nanoseconds()) == std::future_status::ready;
  }

  Stage stage = Stage::waiting;
  Deadline fence_deadline = no_deadline;
  std::optional<uint32_t> slot;
  size_t passes_left = 0;
  std::future<uint32_t> jpeg;
  std::jthread encoder;

  std::optional<CaptureMetadata> captured;
  std::optional<ProcessingMetadata> processed;
  std::string failure;  ///< Why either of those is missing.
  bool announced = false;
};

/// Makes the callbacks, in Android's order, and takes the frames that are answered off the list.
/// Returns how many of those had a slot.
uint32_t deliver(std::deque<Frame>& frames, RequestQueue& queue, Callbacks& callbacks);
void report_device_error(Callbacks& callbacks, const std::string& cause);

}  // namespace ipuemu::hal
