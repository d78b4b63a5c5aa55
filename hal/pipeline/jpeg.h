#pragma once

#include "ipuhal/camera.h"

namespace ipuemu::hal {

struct Still {
  std::string sensor;
  Size size;
  uint32_t stride = 0;
  Settings settings;
  CaptureMetadata metadata;
};

/// Encodes limited-range NV12 with EXIF, and returns the file's length. Throws if it does not fit.
uint32_t encode_jpeg(const Still& still, std::span<const uint8_t> nv12, std::span<uint8_t> file);

}  // namespace ipuemu::hal
