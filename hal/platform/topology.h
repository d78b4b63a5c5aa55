#pragma once

#include <linux/media.h>

#include <string>
#include <vector>

namespace ipuemu::hal {

/// The device nodes from a sensor to memory.
struct CameraRoute {
  std::string model;  ///< The first word of the sensor's entity name.
  uint32_t port = 0;
  std::string media;
  std::string sensor;
  std::string lens;  ///< Empty without one.
  std::string receiver;
  std::string video;
  uint32_t sensor_pad = 0;
  uint32_t receiver_pad = 0;
  media_link_desc video_link{};
};

/// Goes by the entities' functions and links, never by their names. Port N is the Nth receiver.
std::vector<CameraRoute> find_camera_routes();

}  // namespace ipuemu::hal
