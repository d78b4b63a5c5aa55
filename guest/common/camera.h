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

CameraRoute find_camera(uint32_t port);

/// A camera's open nodes, from the sensor to the capture node.
class CameraPipeline {
 public:
  explicit CameraPipeline(uint32_t port);

  /// Sets the size, the format and the controls of frame 0 along the whole path.
  CaptureFormat configure(const CaptureRequest& request);
  const Controls& controls() const { return controls_; }
  const File& video() const { return video_; }

 private:
  struct Offer {
    uint32_t bus_code;
    uint32_t fourcc;
  };

  std::vector<Offer> offers() const;
  std::vector<v4l2_subdev_frame_size_enum> sensor_sizes(uint32_t bus_code) const;
  void set_sensor_format(const CaptureRequest& request) const;

  CameraRoute path_;
  File sensor_;
  File receiver_;
  File video_;
  std::optional<File> lens_;
  Controls controls_;
};

}  // namespace ipuemu::agent
