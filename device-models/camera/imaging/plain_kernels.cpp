// The definition of the line kernels, one pixel at a time. Hosts without vectors run it.

#include <algorithm>
#include <cmath>

#include "camera/imaging/line_kernels.h"

namespace ipuemu {
namespace {

uint32_t weighted(uint32_t value, uint32_t weight) { return value * weight >> 16; }

void mix(const RowMix& mix, size_t count, uint32_t* pairs) {
  for (size_t x = 0; x < count; ++x) {
    pairs[x] = 0;
    for (unsigned channel = 0; channel < 3; ++channel) {
      const uint32_t value = weighted(mix.upper[channel][x], 65535U - mix.lower_weight) +
                             weighted(mix.lower[channel][x], mix.lower_weight);
      pairs[x] += weighted(value, mix.filters[0][channel]);
      pairs[x] += weighted(value, mix.filters[1][channel]) << 16;
    }
  }
}

void resample(const RowResample& row, size_t count, int32_t* light) {
  for (size_t x = 0; x < count; ++x) {
    const auto at = [&](int32_t index) {
      return static_cast<int32_t>(row.pairs[index] >> (x % 2 * 16) & 0xffff);
    };
    const int32_t index = row.positions[x] >> position_bits;
    const int32_t fraction = row.positions[x] - (index << position_bits);
    const int32_t value = at(index) + ((at(index + 1) - at(index)) * fraction >> position_bits);
    light[x] = row.weight == 256 ? value : light[x] + ((value - light[x]) * row.weight >> 8);
  }
}

void digitise(const LineExposure& line, const int32_t* light, size_t count, uint16_t* samples) {
  for (size_t x = 0; x < count; ++x) {
    const size_t parity = x % 2;
    const int32_t shaded = light[x] * (line.column_shading[x] - line.row_shading[parity]) >> 15;
    const int32_t signal =
        std::min(shaded * line.gain[parity] >> line.gain_shift, LineExposure::largest_signal);
    // IEEE 754 defines each of these steps exactly, and there is no addition to fuse them with.
    const float spread = std::sqrt(static_cast<float>(signal + line.read_noise[parity]));
    const float draw =
        static_cast<float>(line.noise[0][x] + line.noise[1][x]) * line.noise_scale[parity];
    const auto noise = static_cast<int32_t>(std::lrint(spread * draw));
    const int32_t level = std::min(signal + noise, line.ceiling[parity]) + line.pedestal;
    samples[x] = static_cast<uint16_t>(std::max(level, 0) >> line.code_shift);
  }
}

}  // namespace

LineKernels plain_kernels() { return {mix, resample, digitise}; }

}  // namespace ipuemu
