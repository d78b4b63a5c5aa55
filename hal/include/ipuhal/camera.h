#pragma once

// The camera HAL's interface, after Android's camera AIDL. docs/hal.md is its manual.

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "buffer.h"
#include "metadata.h"

namespace ipuemu::hal {

/// Keep this many requests in flight for the full frame rate.
inline constexpr uint32_t max_in_flight = 4;

enum class Facing : uint8_t { front, back, external };
enum class BayerOrder : uint8_t { rggb, grbg, gbrg, bggr };

struct SensorMode {
  Size size;
  Rect view;  ///< The part of the pixel array that it shows.
  float max_fps = 0;
};

struct Characteristics {
  std::string sensor;
  uint32_t port = 0;  ///< Of CSI-2.
  Facing facing = Facing::external;
  uint32_t rotation = 0;  ///< Of the sensor, in degrees.
  Size pixel_array;
  std::vector<SensorMode> modes;  ///< Smallest first. These are the sizes of a raw stream.
  BayerOrder order{};
  uint32_t black_level = 0;
  uint32_t white_level = 0;
  float max_gain = 1;
  float max_zoom = 1;
  float max_dioptres = 0;  ///< 0 for a fixed lens.
};

/// Whether no loop that `settings` leave running is still searching.
inline bool has_settled(const CaptureMetadata& used, const Settings& settings,
                        const Characteristics& camera) {
  const auto rests = [](bool automatic, LoopState state) {
    return !automatic || state == LoopState::converged || state == LoopState::locked;
  };
  const FocusState focus = used.focus_state;
  const bool yet_to_scan = camera.max_dioptres > 0 &&
                           settings.focus.mode == FocusMode::continuous &&
                           focus == FocusState::inactive;
  return rests(settings.exposure.automatic, used.exposure_state) &&
         rests(settings.white_balance.automatic, used.white_balance_state) && !yet_to_scan &&
         focus != FocusState::passive_scan && focus != FocusState::active_scan;
}

enum class Format : uint8_t {
  nv12,   ///< BT.601, limited range.
  jpeg,   ///< With EXIF.
  raw16,  ///< The sensor's samples, in the low bits of 16-bit words.
};

struct Stream {
  Format format = Format::nv12;
  Size size;
  bool input = false;  ///< Raw frames that the client gives back, to be processed again.
};

struct StreamLayout {
  uint32_t stride = 0;  ///< In bytes; 0 for JPEG.
  uint32_t buffer_size = 0;
};

enum class RequestTemplate : uint8_t { preview, still_capture, video_record, manual };

struct RequestBuffer {
  uint32_t stream = 0;     ///< Its index in the configuration.
  int fd = -1;             ///< A dma-buf. It stays the client's.
  int acquire_fence = -1;  ///< Readable once the buffer may be used. The HAL takes a duplicate.
};

struct ReprocessInput {
  RequestBuffer buffer;
  CaptureMetadata original;  ///< From the result that filled the buffer.
};

struct CaptureRequest {
  uint32_t frame_number = 0;           ///< Greater than that of the last request.
  std::optional<Settings> settings{};  ///< None repeats the last, without its focus trigger.
  std::vector<RequestBuffer> outputs{};
  std::optional<ReprocessInput> input{};
};

struct ResultBuffer {
  uint32_t stream = 0;
  int fd = -1;  ///< As in the request.
  bool failed = false;
  uint32_t bytes_used = 0;
  /// The acquire fence, if the HAL never saw it signalled. Otherwise the buffer is free at once.
  UniqueFd release_fence{};
};

struct CaptureResult {
  uint32_t frame_number = 0;
  std::optional<CaptureMetadata> partial{};
  std::optional<ProcessingMetadata> final{};
  std::vector<ResultBuffer> outputs{};
  std::optional<ResultBuffer> input{};
};

enum class ErrorKind : uint8_t {
  device,   ///< The session is dead. Every request has been answered, and no callback follows.
  request,  ///< In place of the shutter. No metadata follows, and all its buffers have failed.
  result,   ///< No final metadata follows.
  buffer,   ///< The buffer of `stream` has failed.
};

struct ErrorMessage {
  ErrorKind kind{};
  uint32_t frame_number = 0;
  uint32_t stream = 0;
  std::string cause{};
};

/// Called on one thread of the HAL's, which may submit further requests from inside a call.
class Callbacks {
 public:
  virtual ~Callbacks() = default;
  virtual void shutter(uint32_t frame_number, Nanoseconds timestamp) = 0;
  virtual void result(CaptureResult result) = 0;
  virtual void error(const ErrorMessage& message) = 0;
};

/// An open camera. Destroying it closes it.
class CameraSession {
 public:
  virtual ~CameraSession() = default;
  /// Waits for the requests in flight, and replaces the streams. A refusal leaves the old ones.
  virtual std::vector<StreamLayout> configure_streams(const std::vector<Stream>& streams) = 0;
  virtual Settings default_settings(RequestTemplate use) const = 0;
  /// Takes all the requests, or throws and takes none. It does not wait.
  virtual void process_capture_request(const std::vector<CaptureRequest>& requests) = 0;
  /// Fails the requests that the sensor has not begun, and returns once all are answered.
  virtual void flush() = 0;
  /// Flushes, and releases the camera.
  virtual void close() = 0;
};

class CameraDevice {
 public:
  virtual ~CameraDevice() = default;
  virtual const Characteristics& characteristics() const = 0;
  /// Why configure_streams() would refuse these streams; none if it would take them.
  virtual std::optional<std::string> check_streams(const std::vector<Stream>& streams) const = 0;
  /// The mode that the sensor would have for them.
  virtual SensorMode mode_for(const std::vector<Stream>& streams) const = 0;
  /// The callbacks must outlive the session.
  virtual std::unique_ptr<CameraSession> open(Callbacks& callbacks) = 0;
};

struct ProviderOptions {
  /// Holds SENSOR.json. If empty, $IPUHAL_TUNING, or else the installed folder.
  std::string tuning_folder{};
  /// If empty, $IPUHAL_3A, or else the installed program.
  std::string algorithm_program{};
  /// How long a frame, a task, a fence or the 3A process may take before it counts as lost.
  Nanoseconds timeout = std::chrono::seconds(10);
};

/// Finds the cameras. One whose tuning is missing or wrong is left out, and says why in `problems`.
struct CameraProvider {
  explicit CameraProvider(const ProviderOptions& options = {});

  std::vector<std::unique_ptr<CameraDevice>> cameras;  ///< In the order of their ports.
  std::vector<std::string> problems;
};

}  // namespace ipuemu::hal
