#pragma once

// The per-pixel work of one line, in 16-bit lanes. Every instruction set gives the bits that
// reference.h gives. Kernels run up to `isp_overrun` elements past their count, in every array.

#include "ipu/isp/bbps_plan.h"
#include "ipu/isp/lbff_plan.h"

namespace ipuemu {

constexpr int isp_overrun = 64;

/// A line whose even and odd columns lie apart, so that all lanes of a vector have one colour.
template <class T>
struct SplitLine {
  std::array<T*, 2> columns{};

  /// Element i of the result is column 2i + x. `x` is from -2 to 3.
  T* from(int x) const { return columns[x & 1] + (x >> 1); }
};

using LevelLine = SplitLine<uint16_t>;
using LightLine = SplitLine<int16_t>;
using RgbLine = std::array<LightLine, 3>;

/// The low and high bytes of each knot's value and of its rise to the next, for byte shuffles.
struct CurveBytes {
  alignas(16) std::array<std::array<uint8_t, IPU_ISP_KNOTS>, 4> planes{};
};

struct LevelStep {
  PlaceTuning tuning;
  /// The shading gains of the table's rows above and below; null without shading.
  const int16_t* upper = nullptr;
  const int16_t* lower = nullptr;
  int16_t lower_share = 0;  ///< In 32768ths.
};

/// Running sums down the frame, each for two quads side by side.
struct ColumnSums {
  std::array<uint32_t*, 4> level{};
  uint32_t* focus = nullptr;
  uint32_t* saturated = nullptr;
};

/// `count` is in quads, which is half the width.
struct BayerKernels {
  /// From MIPI packing to words.
  void (*unpack)(const uint8_t* packed, int bits, int count, uint16_t* words);
  void (*split)(const LbffPlan& plan, const uint16_t* samples, int count, LevelLine codes);
  /// These three take one colour. `rows` are the lines two above, at and two below.
  void (*conceal)(std::array<const uint16_t*, 3> rows, uint16_t threshold, int count,
                  uint16_t* out);
  void (*balance)(LevelStep step, const uint16_t* codes, int count, uint16_t* levels,
                  int16_t* light);
  void (*denoise)(std::array<const int16_t*, 3> rows, PlaceTuning tuning, int count, int16_t* out);
  void (*measure)(const LbffPlan& plan, std::array<LevelLine, 2> rows, int count, ColumnSums sums);
  /// Red or blue less green, at the columns of `parity` in the middle line.
  void (*find_excess)(std::array<LightLine, 5> rows, int parity, int count, int16_t* excess);
  /// `out` is this line's red or blue, green, and the other.
  void (*interpolate)(LightLine light, std::array<const int16_t*, 3> excess, int parity, int count,
                      RgbLine out);
};

/// `count` is in quads. All but `encode` work in place.
struct ColourKernels {
  void (*correct_colour)(const Matrix16& ccm, int count, RgbLine line);
  void (*apply_tone)(const CurveBytes& curve, int count, RgbLine line);
  void (*apply_gamma)(const CurveBytes& curve, int count, RgbLine line);
  void (*leave_linear)(int count, RgbLine line);
  /// Each word of `out`, which is two lines of luma and one of chroma, is two samples.
  void (*encode)(const YuvEncoding& encoding, std::array<RgbLine, 2> lines, int count,
                 std::array<int16_t*, 3> out);
};

/// A filter across, arranged for eight samples at a time.
struct ScaleGroups {
  static constexpr int size = 8;

  int taps = 0;
  int step = 0;
  std::vector<int> starts;     ///< Of each group's first 16-byte window.
  std::vector<uint8_t> picks;  ///< 16 a group: a shuffle from a window to the high bytes of words.
  std::vector<int16_t> weights;  ///< 8 for each tap of each group.
};

/// `count` is in samples. "Fine" samples are in 16ths of a code. `rows` are three lines in order.
struct YuvKernels {
  void (*widen)(const uint8_t* codes, int count, int16_t* fine);
  void (*narrow)(const int16_t* fine, int count, uint8_t* codes);
  /// Turns a line of history, in place, into its difference from `codes`.
  void (*compare)(const uint8_t* codes, int count, int16_t* history);
  void (*blend)(TemporalTuning tuning, const uint8_t* codes, std::array<const int16_t*, 3> rows,
                int step, int count, int16_t* fine);
  void (*sharpen)(SharpenTuning tuning, std::array<const int16_t*, 3> rows, int count,
                  uint8_t* codes);
  void (*scale_down)(const uint8_t* const* rows, std::span<const int16_t> weights, int count,
                     uint8_t* out);
  /// Works in place. `count` is that of the result.
  void (*halve)(uint8_t* line, int step, int count);
  void (*scale_across)(const ScaleGroups& groups, const uint8_t* line, uint8_t* out);
};

struct IspLineKernels : BayerKernels, ColourKernels, YuvKernels {};

/// For the best instruction set that the host has; null if it has no vectors that will do.
const IspLineKernels* isp_line_kernels();

}  // namespace ipuemu
