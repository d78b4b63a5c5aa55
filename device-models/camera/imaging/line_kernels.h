#pragma once

// The per-pixel work of one line. Every instruction set gives the bits that plain_kernels() gives.

#include <array>
#include <cstddef>
#include <cstdint>

namespace ipuemu {

/// Kernels may read and write this many elements past `count` in every array but `samples`.
constexpr size_t kernel_slack = 128;
/// Positions in a row of the picture have this many bits of fraction.
constexpr int position_bits = 15;
/// The standard deviation of the sum of a line's two noise arrays.
constexpr int noise_unit = 4096;

/// A value for the even columns and one for the odd columns: a Bayer line has two colours.
template <class T>
using PerParity = std::array<T, 2>;

/// Interpolates between two rows of the picture and applies the line's two colour filters.
struct RowMix {
  std::array<const uint16_t*, 3> upper{};
  std::array<const uint16_t*, 3> lower{};
  std::array<const uint16_t*, 3> coming{};  ///< Only prefetched: a large picture is in no cache.
  uint16_t lower_weight = 0;                ///< Of 65535.
  PerParity<std::array<uint16_t, 3>> filters{};  ///< Each sums to 65535 at most.
};

/// Interpolates along the mixed row, at each output column.
struct RowResample {
  const uint32_t* pairs = nullptr;     ///< The even columns' colour is the low half.
  const int32_t* positions = nullptr;  ///< Rising or falling, in the slack too.
  int32_t weight = 256;                ///< Of 256; what the line held before has the rest.
};

/// Turns light into codes. Signals are in 65536ths of the converter's whole range.
struct LineExposure {
  const int32_t* column_shading = nullptr;  ///< Of 32768.
  PerParity<int32_t> row_shading{};         ///< Taken off column_shading.
  PerParity<int32_t> gain{};                ///< Below 32768.
  int gain_shift = 0;
  std::array<const int16_t*, 2> noise{};
  PerParity<int32_t> read_noise{};  ///< The signal whose shot noise equals the read noise.
  PerParity<float> noise_scale{};
  PerParity<int32_t> ceiling{};
  int32_t pedestal = 0;  ///< The black level plus half a code.
  int code_shift = 0;

  /// Far enough above any ceiling that noise does not bring a saturated pixel back under it.
  static constexpr int32_t largest_signal = 1 << 18;
};

struct LineKernels {
  void (*mix)(const RowMix& mix, size_t count, uint32_t* pairs);
  void (*resample)(const RowResample& row, size_t count, int32_t* light);
  void (*digitise)(const LineExposure& line, const int32_t* light, size_t count, uint16_t* samples);
};

/// For the best instruction set that the host has.
LineKernels vector_kernels();
LineKernels plain_kernels();

}  // namespace ipuemu
