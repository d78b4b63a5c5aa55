#pragma once

#include <string>
#include <vector>

#include "camera/imaging/imager.h"
#include "image/frame/frame_view.h"

namespace ipuemu {

/// The path of a photograph from Debian's python3-skimage, such as "astronaut.png". The first call
/// on a machine fetches the package into the cache.
std::string photograph(const std::string& name);

/// A frame of 16-bit samples that owns them.
struct Mosaic {
  uint32_t width = 0;
  uint32_t height = 0;
  std::string fourcc;
  std::vector<uint16_t> samples;

  uint16_t& at(uint32_t x, uint32_t y) { return samples[size_t{y} * width + x]; }
  uint16_t at(uint32_t x, uint32_t y) const { return samples[size_t{y} * width + x]; }
  FrameView view() const;
};

/// A 10-bit sensor that reads its whole array, with white at 80% of the range.
struct TestCamera {
  TestCamera(uint32_t width, uint32_t height);

  /// Takes away noise, defects and shading.
  void make_ideal();
  /// Reads a centred window.
  void set_mode(uint32_t width, uint32_t height, uint32_t bin);
  Mosaic shoot(const Stage& stage) const;

  PixelArray array;
  Readout readout;
  Seed seed{1};
};

}  // namespace ipuemu
