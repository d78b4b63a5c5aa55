#pragma once

// The C library's results differ in the last bit between hosts. These use only arithmetic that
// IEEE 754 defines exactly, so frames hash the same everywhere.

#include <cmath>
#include <numbers>

namespace ipuemu {

/// sin(2 pi turns), within 1e-9.
inline double sine_of_turns(double turns) {
  double folded = turns - std::floor(turns + 0.25);
  if (folded > 0.25) folded = 0.5 - folded;
  const double x = 2 * std::numbers::pi * folded;
  double series = 1;
  for (int n = 13; n > 1; n -= 2) series = 1 - series * (x * x / (n * (n - 1)));
  return x * series;
}

inline double cosine_of_turns(double turns) { return sine_of_turns(turns + 0.25); }

/// e to the power of x, for x from 0 to 20.
inline double exponential(double x) {
  double series = 1;
  for (int n = 64; n > 0; --n) series = 1 + series * x / n;
  return series;
}

}  // namespace ipuemu
