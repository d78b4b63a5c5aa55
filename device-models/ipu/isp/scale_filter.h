#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace ipuemu {

/// Resamples one axis with a Catmull-Rom kernel, widened when it shrinks so that nothing aliases.
/// Beyond either end of the source, its last sample repeats.
struct ScaleFilter {
  static constexpr int unit = 16384;

  /// The source is first halved, with [1 3 3 1] / 8, until it shrinks by `most_ratio` at most.
  ScaleFilter(int source_size, int size, int most_ratio);

  bool is_copy() const { return taps == 1; }
  std::span<const int16_t> weights_of(int index) const {
    return std::span(weights).subspan(static_cast<size_t>(index) * taps, taps);
  }

  int halvings = 0;
  int taps = 1;
  std::vector<int> first;        ///< The source sample under each result's first tap.
  std::vector<int16_t> weights;  ///< `taps` for each result, which sum to `unit`.
};

}  // namespace ipuemu
