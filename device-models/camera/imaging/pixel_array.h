#pragma once

#include <array>

#include "core/types.h"

namespace ipuemu {

/// The colours of the top-left 2x2 pixels, row by row. Bit 0 of the value is red's column, and
/// bit 1 its row.
enum class BayerOrder : uint8_t { rggb, grbg, gbrg, bggr };

/// The order that a mosaic has when it is read from (x, y) on.
constexpr BayerOrder order_at(BayerOrder order, uint32_t x, uint32_t y) {
  return static_cast<BayerOrder>(to_number(order) ^ (x & 1) ^ ((y & 1) << 1));
}

/// 0 for red, 1 for green, 2 for blue.
constexpr unsigned channel_at(BayerOrder order, uint32_t x, uint32_t y) {
  const unsigned from_red = to_number(order_at(order, x, y));
  return (from_red & 1) + (from_red >> 1);
}

using PerChannel = std::array<double, 3>;  ///< Red, green, blue.
using ColourMatrix = std::array<PerChannel, 3>;

/// How the colour filters see the scene. The figures are assumed, and typical of small sensors.
struct ColourResponse {
  /// From linear sRGB to the white-balanced channels. No entry is negative; each row sums to 1.
  ColourMatrix crosstalk{{{0.70, 0.25, 0.05}, {0.12, 0.74, 0.14}, {0.04, 0.28, 0.68}}};
  /// What white gives under 6500 K light.
  PerChannel daylight_white{0.52, 1, 0.64};

  /// What white gives under a black body at `kelvin`. Green does not change.
  PerChannel white(double kelvin) const;
};

/// A sensor's pixels and the lens in front of them. The defaults are assumed, not measured.
struct PixelArray {
  uint32_t width = 0;
  uint32_t height = 0;
  BayerOrder order = BayerOrder::grbg;  ///< At (0, 0) of the array.
  unsigned bits = 10;                   ///< 8 to 16.
  uint32_t black_level = 64;
  /// The exposure in which white, at brightness 1 and unity gain, takes a green pixel at the centre
  /// from black to the largest code. 1.25 times the driver's default exposure times its default
  /// gain gives a well-exposed frame.
  SimTime saturation_exposure = 40ms;
  double full_well = 6000;  ///< Electrons at the largest code and unity gain; 0 turns noise off.
  double read_noise = 2;    ///< Electrons, RMS.
  ColourResponse colour;
  PerChannel corner_falloff{0.36, 0.30, 0.28};  ///< The share of light lost in the array's corners.
  double defects_per_million = 10;
  double blur_per_dioptre = 4;  ///< The width of the defocus blur, in pixels of the array.
};

}  // namespace ipuemu
