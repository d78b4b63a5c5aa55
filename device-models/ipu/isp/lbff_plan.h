#pragma once

// LBFF's checked parameters, in the form that its arithmetic wants. Light is a 16-bit level up to
// the white balance and has 12 bits after it; after the gamma curve, codes have 15 bits.

#include "ipu/isp/inspector.h"

namespace ipuemu {

constexpr int full_light = 4095;
/// Keeps the sums of a strip's squared gradients within 32 bits.
constexpr int steepest_focus_gradient = 2047;
/// Demosaic does not take a smaller difference of gradients for an edge.
constexpr int edge_floor = 16;

constexpr uint8_t eight_bit_code(int code) {
  return static_cast<uint8_t>((code * 255 + 16384) >> 15);
}

/// A pixel's place in its 2x2 quad.
constexpr unsigned quad_place(int x, int y) { return (y & 1) * 2 + (x & 1); }

/// The index within `size` that mirrors `at` about the first or last one, and so has its colour.
constexpr int mirrored(int at, int size) {
  if (at < 0) return -at;
  return at < size ? at : 2 * (size - 1) - at;
}

/// What differs between the four pixels of a quad. Gains are in 4096ths.
struct PlaceTuning {
  struct Line {
    uint16_t offset;
    uint16_t slope;  ///< In 4096ths.
  };

  ipu_isp_channel channel{};
  uint16_t black = 0;
  uint16_t stretch = 0;  ///< Takes the white level to 65535.
  uint16_t gain = 0;
  uint16_t rounding = 0;  ///< Becomes half a step of light under `gain`.
  /// A neighbour that differs by the least of these, at the pixel's light, is not noise. They are
  /// tangents of a square root.
  std::array<Line, 3> noise_bound{};
};

/// A curve's 15-bit values at its knots.
using Curve = std::array<int16_t, IPU_ISP_KNOTS>;
using Matrix16 = std::array<std::array<int16_t, 3>, 3>;

/// From 15-bit codes to Y, Cb and Cr in 128ths.
struct YuvEncoding {
  static constexpr int16_t chroma_offset = 128 * 128 + 64;

  Matrix16 matrix{};  ///< In 32768ths.
  int16_t luma_offset = 0;
};

struct LbffPlan {
  /// Throws IspError.
  LbffPlan(const IspRequest& request, const ipu_isp_lbff_params& unchecked);

  bool has(ipu_isp_stage stage) const { return (params.header.stages & stage) != 0; }
  bool wants_blocks() const { return focus || grid || saturation; }
  /// The parity of the columns that are red or blue in line y.
  int colour_parity(int y) const { return (params.raw.order ^ params.raw.order >> 1 ^ y) & 1; }
  bool is_red_line(int y) const { return ((params.raw.order >> 1 ^ y) & 1) == 0; }
  /// A point of the shading table, as a gain in 4096ths.
  int shading_point(int row, int column, unsigned place) const {
    return IPU_ISP_ONE + 2 * shading[row].points[column].channel[places[place].channel];
  }
  IspWorkload workload() const;

  ipu_isp_lbff_params params;
  int width = 0;
  int height = 0;
  int code_shift = 0;  ///< Takes the white level's highest bit to bit 15.
  std::array<PlaceTuning, 4> places{};
  std::vector<ipu_isp_shading_row> shading;
  Matrix16 ccm{};
  std::optional<Curve> tone;  ///< None if it changes nothing.
  Curve gamma{};
  YuvEncoding encoding;

  Terminal raw, yuv, rgb_tap;
  Terminal histograms, focus, grid, saturation;
};

}  // namespace ipuemu
