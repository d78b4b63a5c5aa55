#pragma once

#include <cstdint>

namespace ipuemu {

/// How fast the ISP is. Intel publishes none of these figures: all are assumed, and a board file
/// can set them.
struct IspTiming {
  uint32_t lbff_pixels_per_clock = 2;
  uint32_t bbps_pixels_per_clock = 4;
  /// What both nodes share, reading and writing together.
  uint32_t memory_megabytes_per_second = 16'000;
  uint32_t memory_latency_ns = 500;
  /// Loading a task's parameters, before its first pixel.
  uint32_t setup_cycles = 50'000;
};

}  // namespace ipuemu
