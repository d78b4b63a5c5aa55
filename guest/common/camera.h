#pragma once

#include <linux/v4l2-subdev.h>

#include "common/controls.h"
#include "util/media_graph.h"

namespace ipuemu::agent {

inline v4l2_buffer capture_buffer(uint32_t index = 0) {
  v4l2_buffer buffer{};
  buffer.type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
  buffer.memory = V4L2_MEMORY_MMAP;
  buffer.index = index;
  return buffer;
}

struct BufferGrant {
  uint32_t count;   ///< How many to use: what was asked for, unless the driver differs.
  uint32_t needed;  ///< How many must be queued before the stream starts, as far as this shows.
};

/// VIDIOC_REQBUFS, for mapped buffers.
BufferGrant request_buffers(const File& node, v4l2_buf_type type, uint32_t wanted);

/// With a `stream` from 0, the route ends at the node of that source pad of the receiver.
CameraRoute find_camera(uint32_t port, int32_t stream = -1);
void enable_video_link(CameraRoute route);

/// A camera's open nodes, from the sensor to the capture node.
class CameraPipeline {
 public:
  explicit CameraPipeline(uint32_t port, int32_t stream = -1);

  /// Sets the size, the format and the controls of frame 0 along the whole path.
  CaptureFormat configure(const CaptureRequest& request);
  const Controls& controls() const { return controls_; }
  const File& video() const { return video_; }

 private:
  struct Offer {
    uint32_t bus_code;
    uint32_t fourcc;
  };

  std::vector<Offer> offers(uint32_t bus_code) const;
  std::vector<Offer> offers() const;
  std::vector<v4l2_subdev_frame_size_enum> sensor_sizes(uint32_t bus_code) const;
  void set_sensor_format(const CaptureRequest& request) const;

  bool is_routed_;  ///< The formats up to the receiver's source pad are set already.
  CameraRoute path_;
  File sensor_;
  File receiver_;
  File video_;
  std::optional<File> lens_;
  Controls controls_;
};

}  // namespace ipuemu::agent
