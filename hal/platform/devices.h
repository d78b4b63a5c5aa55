#pragma once

// The hardware as the pipeline sees it. A call that the kernel refuses throws Error.

#include <poll.h>

#include "ipuhal/camera.h"

namespace ipuemu::hal {

using SharedBuffer = std::shared_ptr<DmaBuf>;

/// In the order in which they are written: the blanking bounds the exposure.
enum Control : uint8_t { blanking, exposure_lines, analogue_gain, digital_gain, lens_position };
inline constexpr size_t control_count = 5;
using ControlValues = std::array<int32_t, control_count>;

struct ControlRange {
  int32_t least = 0;
  int32_t most = 0;
  int32_t step = 1;
};

/// What the drivers say of the mode that is set.
struct ModeReport {
  uint32_t stride = 0;
  uint32_t buffer_size = 0;
  int64_t pixel_rate = 0;
  uint32_t line_length = 0;                          ///< In pixels, with the blanking.
  std::array<ControlRange, control_count> ranges{};  ///< A control that is absent has only 0.
};

struct CapturedFrame {
  const DmaBuf* buffer = nullptr;
  uint32_t sequence = 0;
  Nanoseconds timestamp{};
  bool damaged = false;
};

/// A sensor, its lens, and the ISYS path that captures it. No call waits for a frame.
class CaptureDevice {
 public:
  virtual ~CaptureDevice() = default;
  virtual ModeReport set_mode(Size size) = 0;
  virtual void write(Control control, int32_t value) = 0;

  virtual void queue(const SharedBuffer& buffer) = 0;
  virtual void start() = 0;
  /// Also takes back the queued buffers. Never throws.
  virtual void stop() = 0;

  virtual pollfd frame_starts() const = 0;
  virtual pollfd frames() const = 0;
  /// The sequence number of the latest frame that has started since the last call.
  virtual std::optional<uint32_t> take_frame_start() = 0;
  virtual std::optional<CapturedFrame> take_frame() = 0;
};

struct Terminal {
  uint8_t id = 0;
  uint32_t size = 0;
  SharedBuffer buffer{};
  uint32_t offset = 0;
  bool cpu_touches = false;
};

/// The terminals of LBFF and of BBPS.
using GraphTerminals = std::array<std::vector<Terminal>, 2>;

struct TaskEvent {
  enum class Outcome : uint8_t { done, failed, graph_lost };

  uint8_t node = 0;
  Outcome outcome{};
};

/// An open PSYS graph. Each node finishes its tasks in order. Destroying it ends those that wait.
class GraphDevice {
 public:
  virtual ~GraphDevice() = default;
  /// One task for each node.
  virtual void submit(const GraphTerminals& terminals) = 0;
  virtual pollfd events() const = 0;
  virtual std::optional<TaskEvent> take_event() = 0;
};

struct CameraDescription {
  uint32_t port = 0;
  Facing facing = Facing::external;
  uint32_t rotation = 0;
  BayerOrder order{};
  uint32_t bits = 0;
  std::vector<Size> sizes;
  bool has_lens = false;
};

class CameraHardware {
 public:
  virtual ~CameraHardware() = default;
  virtual std::string sensor() const = 0;
  virtual CameraDescription describe() const = 0;
  /// One exists at a time.
  virtual std::unique_ptr<CaptureDevice> open_capture() = 0;
  /// Uses only the terminals' ids and sizes.
  virtual std::unique_ptr<GraphDevice> open_graph(const GraphTerminals& terminals) = 0;
  virtual SharedBuffer allocate(size_t size) = 0;
};

inline constexpr const char* psys_node = "/dev/ipu7-psys0";

/// The cameras of every media device.
std::vector<std::shared_ptr<CameraHardware>> find_camera_hardware();
std::unique_ptr<GraphDevice> open_psys_graph(const GraphTerminals& terminals);

}  // namespace ipuemu::hal
