#include "camera/scene/picture.h"

#include <sys/mman.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace ipuemu {
namespace {

/// With small pages, faults and TLB misses cost as much as the pixel work. It is only a hint.
void prefer_huge_pages(void* start, size_t bytes) {
  constexpr size_t huge_page = size_t{2} << 20;
  if (std::align(huge_page, huge_page, start, bytes) != nullptr) {
    madvise(start, bytes / huge_page * huge_page, MADV_HUGEPAGE);
  }
}

/// Filters with [1 3 3 1] / 8 both ways. Repeated, that comes close to a Gaussian.
std::unique_ptr<Picture> halve(const Picture& whole) {
  const uint32_t width = whole.width();
  auto half =
      std::make_unique<Picture>((width + 1) / 2, (whole.height() + 1) / 2, whole.channels());
  for (uint32_t y = 0; y < half->height(); ++y) {
    for (unsigned plane = 0; plane < whole.planes(); ++plane) {
      const auto row = [&](uint32_t at) {
        return whole.row(plane, std::min(at, whole.height() - 1));
      };
      const std::array rows{row(std::max(2 * y, 1U) - 1), row(2 * y), row(2 * y + 1),
                            row(2 * y + 2)};
      const auto column = [&](uint32_t at) {
        const uint32_t x = std::min(at, width - 1);
        return rows[0][x] + 3 * (rows[1][x] + rows[2][x]) + rows[3][x];
      };
      uint16_t* out = half->row(plane, y);
      int before = column(0);
      int first = before;
      for (uint32_t x = 0; x < half->width(); ++x) {
        const int second = column(2 * x + 1);
        const int after = column(2 * x + 2);
        out[x] = static_cast<uint16_t>((before + 3 * (first + second) + after + 32) >> 6);
        before = second;
        first = after;
      }
    }
  }
  return half;
}

}  // namespace

std::span<const uint16_t> srgb_to_linear() {
  static const std::vector<uint16_t> table = [] {
    std::vector<uint16_t> values(65536);
    for (size_t code = 0; code < values.size(); ++code) {
      const double x = static_cast<double>(code) / 65535;
      const double light = x <= 0.04045 ? x / 12.92 : std::pow((x + 0.055) / 1.055, 2.4);
      values[code] = static_cast<uint16_t>(std::lround(light * 65535));
    }
    return values;
  }();
  return table;
}

LinearRgb from_srgb(uint32_t code) {
  const auto channel = [&](unsigned shift) {
    return srgb_to_linear()[(code >> shift & 255) * 257];
  };
  return {channel(16), channel(8), channel(0)};
}

Picture::Picture(uint32_t width, uint32_t height, Channels channels)
    : width_(width),
      height_(height),
      channels_(channels),
      samples_(std::make_unique_for_overwrite<uint16_t[]>(offset(0, height) + overread)) {
  prefer_huge_pages(samples_.get(), offset(0, height) * sizeof(uint16_t));
  std::fill_n(samples_.get() + offset(0, height), overread, 0);
}

const Picture& Picture::halved(unsigned times) const {
  if (times == 0) return *this;
  std::call_once(halving_, [this] { half_ = halve(*this); });
  return half_->halved(times - 1);
}

}  // namespace ipuemu
