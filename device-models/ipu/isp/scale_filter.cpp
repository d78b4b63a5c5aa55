#include "ipu/isp/scale_filter.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ipuemu {
namespace {

double catmull_rom(double x) {
  if (x < 1) return (1.5 * x - 2.5) * x * x + 1;
  return x < 2 ? ((2.5 - 0.5 * x) * x - 4) * x + 2 : 0;
}

}  // namespace

ScaleFilter::ScaleFilter(int source_size, int size, int most_ratio) : first(size) {
  if (source_size == size) {
    std::iota(first.begin(), first.end(), 0);
    weights.assign(size, unit);
    return;
  }
  while (source_size > (most_ratio * size << halvings)) ++halvings;
  const double ratio = 1.0 * source_size / (size << halvings);
  const double widening = std::max(ratio, 1.0);
  taps = static_cast<int>(std::ceil(4 * widening));
  weights.resize(first.size() * taps);
  std::vector<double> shape(taps);
  for (int index = 0; index < size; ++index) {
    const double centre = (index + 0.5) * ratio - 0.5;
    first[index] = static_cast<int>(std::floor(centre - 2 * widening)) + 1;
    for (int tap = 0; tap < taps; ++tap) {
      shape[tap] = catmull_rom(std::abs(first[index] + tap - centre) / widening);
    }
    // Rounding the running sum keeps the total exact.
    const double scale = unit / std::accumulate(shape.begin(), shape.end(), 0.0);
    double sum = 0;
    int given = 0;
    for (int tap = 0; tap < taps; ++tap) {
      sum += shape[tap];
      const auto due = static_cast<int>(std::floor(sum * scale + 0.5));
      weights[index * taps + tap] = static_cast<int16_t>(due - given);
      given = due;
    }
  }
}

}  // namespace ipuemu
