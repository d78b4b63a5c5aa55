#include "image/frame/cell_grid.h"

#include <algorithm>
#include <numeric>

#include "camera/scene/picture.h"

namespace ipuemu {
namespace {

/// Red, green, blue, and a mosaic's second green.
constexpr size_t slots = 4;

struct Sum {
  uint64_t light = 0;
  uint32_t saturated = 0;
  uint32_t count = 0;
};

uint32_t cells_along(uint32_t pixels, const FrameReader& frame, uint32_t longest_side) {
  const uint64_t longest = std::max(frame.width(), frame.height());
  const uint64_t cells = (uint64_t{pixels} * longest_side + longest / 2) / longest;
  return static_cast<uint32_t>(std::clamp<uint64_t>(cells, 1, pixels / 2));
}

/// The first pixel of a cell.
size_t edge(size_t cell, size_t cells, size_t pixels) {
  return (cell * pixels + cells / 2) / cells;
}

template <class Light>
void add(Sum& sum, std::span<const uint16_t> samples, size_t step, uint16_t largest, Light light) {
  Sum local = sum;
  for (size_t i = 0; i < samples.size(); i += step) {
    local.light += light(samples[i]);
    local.saturated += samples[i] >= largest ? 1 : 0;
    ++local.count;
  }
  sum = local;
}

void add_line(const FrameReader& frame, uint32_t y, std::span<const uint16_t> line,
              std::span<std::array<Sum, slots>> cells) {
  const std::span<const uint16_t> linear = srgb_to_linear();
  const std::optional<BayerOrder> order = frame.bayer_order();
  const uint16_t largest = frame.largest_code();
  for (size_t cell = 0; cell < cells.size(); ++cell) {
    const size_t left = edge(cell, cells.size(), frame.width());
    const size_t width = edge(cell + 1, cells.size(), frame.width()) - left;
    for (uint32_t i = 0; order && i < 2; ++i) {
      const unsigned channel = channel_at(*order, static_cast<uint32_t>(left + i), y);
      add(cells[cell][channel == 1 && y % 2 == 1 ? 3 : channel], line.subspan(left + i, width - i),
          2, largest, [&](uint16_t code) { return std::min(code, largest); });
    }
    for (size_t channel = 0; !order && channel < 3; ++channel) {
      add(cells[cell][channel], line.subspan(3 * left + channel, 3 * width - channel), 3, largest,
          [&](uint16_t code) { return linear[code * 257U]; });
    }
  }
}

/// One or two saturated samples among many are defects, and would outweigh a dark cell.
void drop_hot_pixels(std::array<Sum, slots>& sums, uint16_t largest) {
  for (Sum& sum : sums) {
    if (sum.saturated > 2 || sum.count < 8) continue;
    sum = {sum.light - uint64_t{sum.saturated} * largest, 0, sum.count - sum.saturated};
  }
}

template <class Change>
void for_each_plane(CellGrid& grid, Change change) {
  for (CellPlane& plane : grid.light) change(plane);
  for (CellPlane& plane : grid.saturated) change(plane);
  change(grid.green_imbalance);
}

}  // namespace

double mean(const CellPlane& plane) {
  return std::accumulate(plane.begin(), plane.end(), 0.0) / static_cast<double>(plane.size());
}

float median(CellPlane values) {
  if (values.empty()) return 0;
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

CellGrid::CellGrid(const FrameReader& frame, const Calibration& calibration, uint32_t longest_side)
    : columns(cells_along(frame.width(), frame, longest_side)),
      rows(cells_along(frame.height(), frame, longest_side)) {
  const bool bayer = frame.bayer_order().has_value();
  const double black = frame.black_level(calibration);
  const double range = bayer ? frame.largest_code() - black : 65535;
  const auto level = [&](const Sum& sum) {
    return static_cast<float>((static_cast<double>(sum.light) / sum.count - black) / range);
  };
  std::vector<uint16_t> line(frame.samples_per_line());
  for (size_t row = 0; row < rows; ++row) {
    std::vector<std::array<Sum, slots>> cells(columns);
    const size_t bottom = edge(row + 1, rows, frame.height());
    for (auto y = static_cast<uint32_t>(edge(row, rows, frame.height())); y < bottom; ++y) {
      frame.read(y, line);
      add_line(frame, y, line, cells);
    }
    for (std::array<Sum, slots>& sums : cells) {
      if (bayer) drop_hot_pixels(sums, frame.largest_code());
      green_imbalance.push_back(bayer ? level(sums[1]) - level(sums[3]) : 0);
      sums[1] = {sums[1].light + sums[3].light, sums[1].saturated + sums[3].saturated,
                 sums[1].count + sums[3].count};
      for (size_t channel = 0; channel < 3; ++channel) {
        light[channel].push_back(level(sums[channel]));
        saturated[channel].push_back(static_cast<float>(sums[channel].saturated) /
                                     static_cast<float>(sums[channel].count));
      }
    }
  }
}

void CellGrid::mirror() {
  for_each_plane(*this, [this](CellPlane& plane) {
    for (size_t start = 0; start < size(); start += columns) {
      std::ranges::reverse(std::span(plane).subspan(start, columns));
    }
  });
}

void CellGrid::flip() {
  for_each_plane(*this, [](CellPlane& plane) { std::ranges::reverse(plane); });
  mirror();
}

}  // namespace ipuemu
