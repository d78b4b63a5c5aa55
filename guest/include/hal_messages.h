#pragma once

// What the host asks of the camera HAL's client in the guest, and what it hears back.

#include <ipuhal/camera.h>

#include <array>
#include <tuple>
#include <vector>

namespace ipuemu {

/// The client's streams. `input` exists whenever `raw` does.
enum class HalStream : uint8_t { preview, video, still, raw, input };
inline constexpr size_t hal_stream_count = 5;
inline constexpr std::array<const char*, hal_stream_count> hal_stream_names{
    "preview", "video", "still", "raw", "input"};

template <class Value>
struct PerHalStream : std::array<Value, hal_stream_count> {
  using std::array<Value, hal_stream_count>::operator[];
  Value& operator[](HalStream stream) { return (*this)[static_cast<size_t>(stream)]; }
  const Value& operator[](HalStream stream) const { return (*this)[static_cast<size_t>(stream)]; }
};

/// A set of streams has a bit for each.
constexpr uint32_t hal_stream_bit(HalStream stream) { return 1U << static_cast<unsigned>(stream); }

struct HalConfiguration {
  PerHalStream<hal::Size> sizes{};  ///< An empty one is off.
  bool raw_follows_mode = false;    ///< Adds a raw stream in the mode that the others lead to.
  uint32_t timeout_ms = 20'000;     ///< The HAL's. It is fixed when the camera is opened.
};

struct HalStreamFormat {
  hal::Size size;
  uint32_t stride = 0;
  uint32_t buffer_size = 0;
  std::array<char, 4> fourcc{};
};

struct HalFormats {
  PerHalStream<HalStreamFormat> streams{};
  std::array<char, 32> sensor{};
};

/// Requests in a row that are alike.
struct HalShot {
  hal::Settings settings{};
  uint32_t streams = 0;  ///< 0 for every output that is configured and possible.
  uint32_t times = 1;
};

inline constexpr size_t most_hal_shots = 256;

struct HalBatch {
  uint32_t port = 0;
  uint32_t frames = 1;
  std::vector<HalShot> shots{{}};  ///< They repeat.
  uint32_t in_flight = hal::max_in_flight;
  uint32_t flush_after = 0;          ///< Answers; 0 for never. No request follows a flush.
  uint32_t stall_from = UINT32_MAX;  ///< From this request on, acquire fences never signal.
  uint32_t delay_ms = 0;             ///< The client dawdles over each answer.
  bool reprocess = false;            ///< The last good raw frame, in place of the sensor's.
  bool until_settled = false;        ///< Ends early, once 3A rests.
  bool with_pixels = true;           ///< Each answer waits until the host has read its buffers.
};

inline auto fields(HalBatch& v) {
  return std::tie(v.port, v.frames, v.shots, v.in_flight, v.flush_after, v.stall_from, v.delay_ms,
                  v.reprocess, v.until_settled, v.with_pixels);
}

/// A call to the HAL or from it. It comes from the guest, so any bytes must be a valid value.
struct HalEvent {
  enum class Kind : uint8_t { submitted, shutter, result, error, drained };
  struct Buffer {
    uint32_t id = 0;
    uint32_t bytes_used = 0;
  };

  Kind kind{};
  hal::ErrorKind error{};
  uint8_t has_partial = 0;
  uint8_t has_final = 0;
  uint32_t frame = 0;
  uint32_t streams = 0;  ///< Those that are submitted, returned, or named by an error.
  uint32_t failed = 0;
  uint32_t fenced = 0;  ///< Submitted with a fence that never signals, or returned with a fence.
  PerHalStream<Buffer> buffers{};
  hal::Nanoseconds time{};  ///< A shutter's timestamp, or else when the event happened.
  hal::CaptureMetadata partial{};
  hal::ProcessingMetadata final{};
  std::array<char, 160> cause{};
};

/// Travels as the kind of a protocol::Message whose job is the camera's port.
enum class HalMessage : uint32_t {
  // From the host.
  configure,     ///< HalConfiguration
  run,           ///< A vector of HalBatch, which run side by side
  buffers_read,  ///< After each result with buffers, if its batch is `with_pixels`
  quit,
  // From the client.
  formats,  ///< HalFormats
  pages,    ///< protocol::BufferPages
  event,    ///< HalEvent
  refusal,  ///< GuestFailure
  done,     ///< Ends the answer to a command
};

}  // namespace ipuemu
