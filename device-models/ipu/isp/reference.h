#pragma once

// The definition of every bit that the ISP writes: whole frames, a stage and a pixel at a time.

#include <algorithm>

#include "ipu/isp/bbps_plan.h"
#include "ipu/isp/statistics.h"

namespace ipuemu {

void run_reference(const LbffPlan& plan, LbffStatistics& statistics);
void run_reference(const BbpsPlan& plan);

/// a * b / 32768, rounded.
constexpr int multiply_q15(int a, int b) { return (a * b + 16384) >> 15; }
/// a * b / 65536, rounded down, for values of 16 bits without a sign.
constexpr int multiply_high(int a, int b) { return static_cast<int>(int64_t{a} * b >> 16); }

/// The reference's picture of one channel.
struct SampleGrid {
  /// Fills it with `value(x, y)`.
  template <class Value>
  SampleGrid(int columns, int rows, const Value& value) : width(columns), height(rows) {
    samples.reserve(static_cast<size_t>(width) * height);
    for (int y = 0; y < height; ++y) {
      for (int x = 0; x < width; ++x) samples.push_back(value(x, y));
    }
  }

  int at(int x, int y) const { return samples[y * width + x]; }
  int mirroring(int x, int y) const { return at(mirrored(x, width), mirrored(y, height)); }
  int repeating(int x, int y) const {
    return at(std::clamp(x, 0, width - 1), std::clamp(y, 0, height - 1));
  }

  int width;
  int height;
  std::vector<int> samples;
};

/// Writes the grids, which have one size, with their samples interleaved.
template <class Sample>
void write_grids(TerminalMemory& memory, size_t offset, size_t stride,
                 std::span<const SampleGrid> grids) {
  for (int y = 0; y < grids[0].height; ++y) {
    std::vector<Sample> line;
    for (int x = 0; x < grids[0].width; ++x) {
      for (const SampleGrid& grid : grids) line.push_back(static_cast<Sample>(grid.at(x, y)));
    }
    memory.write(offset + y * stride, std::as_bytes(std::span(line)));
  }
}

}  // namespace ipuemu
