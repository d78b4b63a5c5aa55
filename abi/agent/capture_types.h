#pragma once

// A V4L2 capture, as the host asks for it and as the agent in the guest reports it.

#include <cstdint>
#include <string>
#include <vector>

namespace ipuemu {

struct ControlSetting {
  std::string name;  ///< As v4l2-ctl spells it, on the sensor or its lens: "analogue_gain".
  int64_t value = 0;
  /// Set once this many frames are dequeued; 0 is before stream-on. In lockstep the next frame has
  /// not started by then, whatever the host's load.
  uint32_t at_frame = 0;
};

struct CaptureRequest {
  uint32_t port = 0;   ///< The camera's CSI-2 port; see camera_port().
  uint32_t width = 0;  ///< 0 keeps the sensor's current size.
  uint32_t height = 0;
  bool smallest_size = false;  ///< Takes the sensor's smallest mode instead.
  uint32_t fourcc = 0;         ///< 0 takes the first format that fits the sensor's.
  uint32_t frames = 1;         ///< In each cycle; 0 streams until the job is stopped or killed.
  uint32_t buffers = 4;
  uint32_t cycles = 1;                ///< How often to stream on and off on the one open node.
  uint32_t frame_timeout_ms = 10000;  ///< The longest wait for one frame.
  std::vector<ControlSetting> controls{};
  /// From 0, which of the port's routed streams to take, at the size and bus code that it has. The
  /// sensor's format stays as it is. -1 sets up the port's only stream.
  int32_t stream = -1;
};

struct CaptureFormat {
  uint32_t width = 0;
  uint32_t height = 0;
  uint32_t stride = 0;
  uint32_t fourcc = 0;
  uint32_t buffer_size = 0;
  std::string sensor{};  ///< The sensor's entity name.
  std::string node{};    ///< Such as /dev/video0.
};

struct FrameInfo {
  uint32_t cycle = 0;
  uint32_t sequence = 0;
  uint64_t timestamp_ns = 0;
  uint64_t dequeued_ns = 0;  ///< On the same clock, just after VIDIOC_DQBUF.
  uint32_t flags = 0;        ///< V4L2_BUF_FLAG_*.
  uint32_t bytes_used = 0;
  /// Just before the buffer's VIDIOC_QBUF, or before VIDIOC_STREAMON if that is later; 0 if
  /// unknown.
  uint64_t queued_ns = 0;

  bool has_error() const { return (flags & 0x40) != 0; }
};

/// A control of the sensor or its lens, as it stood at stream-on.
struct ControlState {
  std::string name;
  int64_t value = 0;
  int64_t minimum = 0;
  int64_t maximum = 0;
};

/// The step at which a job in the guest stopped.
struct GuestFailure {
  /// An ioctl such as "VIDIOC_STREAMON", or "find camera" (ENODEV), "wait for frame" (ETIMEDOUT).
  std::string call;
  int32_t error = 0;  ///< errno.
  std::string detail{};
  bool bad_request = false;  ///< The size, format or control asked for does not exist.
};

}  // namespace ipuemu
