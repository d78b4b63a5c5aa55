#pragma once

#include <linux/media.h>

#include <cstdint>
#include <string>

namespace ipuemu::agent {

/// The way from a sensor to a capture node.
struct CameraPath {
  std::string media_node;
  std::string sensor_name;
  std::string sensor_node;
  std::string sensor_device;  ///< Its folder in sysfs.
  uint32_t sensor_pad = 0;
  std::string lens_node;  ///< Empty without a lens.
  std::string receiver_node;
  uint32_t receiver_pad = 0;
  std::string video_node;
  media_link_desc video_link{};
};

/// Finds the camera on a CSI-2 port by the entities' functions and links, never by their names:
/// port N is the Nth interface bridge.
CameraPath find_camera(uint32_t port);

}  // namespace ipuemu::agent
