#include "image/frame/developer.h"

#include <cmath>
#include <utility>

namespace ipuemu {
namespace {

ColourMatrix inverse(const ColourMatrix& m) {
  const auto cofactor = [&](size_t row, size_t column) {
    return m[(row + 1) % 3][(column + 1) % 3] * m[(row + 2) % 3][(column + 2) % 3] -
           m[(row + 1) % 3][(column + 2) % 3] * m[(row + 2) % 3][(column + 1) % 3];
  };
  const double determinant =
      m[0][0] * cofactor(0, 0) + m[0][1] * cofactor(0, 1) + m[0][2] * cofactor(0, 2);
  ColourMatrix result{};
  for (size_t row = 0; row < 3; ++row) {
    for (size_t column = 0; column < 3; ++column) {
      result[column][row] = cofactor(row, column) / determinant;
    }
  }
  return result;
}

/// The index within `size` that has the colour of `at`, which is at most two outside.
uint32_t reflect(int at, uint32_t size) {
  const int last = static_cast<int>(size) - 1;
  return static_cast<uint32_t>(std::abs(last - std::abs(last - std::abs(at))));
}

}  // namespace

ColourPipeline::ColourPipeline() {
  static const std::vector<uint8_t> gamma = [] {
    std::vector<uint8_t> codes;
    for (int step = 0; step <= steps; ++step) {
      const double light = std::min((step + 0.5) / steps, 1.0);
      const double code =
          light <= 0.0031308 ? 12.92 * light : 1.055 * std::pow(light, 1 / 2.4) - 0.055;
      codes.push_back(static_cast<uint8_t>(std::lround(code * 255)));
    }
    return codes;
  }();
  gamma_ = gamma.data();
}

ColourPipeline::ColourPipeline(const Calibration& calibration) : ColourPipeline() {
  const PerChannel white = calibration.array.colour.white(calibration.kelvin);
  const ColourMatrix to_srgb = inverse(calibration.array.colour.crosstalk);
  for (size_t channel = 0; channel < 3; ++channel) {
    gain_[channel] = static_cast<float>(highlight_headroom / white[channel]);
    falloff_[channel] = static_cast<float>(calibration.array.corner_falloff[channel]);
    std::ranges::transform(to_srgb[channel], matrix_[channel].begin(),
                           [](double entry) { return static_cast<float>(entry); });
  }
}

float off_centre_part(uint32_t at, uint32_t size, uint32_t other_size) {
  const double offset = 2.0 * at + 1 - size;
  return static_cast<float>(offset * offset / (1.0 * size * size + 1.0 * other_size * other_size));
}

Developer::Developer(const FrameView& frame, const Calibration& calibration)
    : frame_(frame),
      colour_(calibration),
      black_(static_cast<float>(frame_.black_level(calibration))),
      samples_(frame_.samples_per_line()),
      above_(frame.width),
      below_(frame.width),
      row_(size_t{frame.width} * 3) {
  if (!frame_.bayer_order()) return;
  for (uint32_t x = 0; x < frame.width; ++x) {
    column_off_centre_.push_back(off_centre_part(x, frame.width, frame.height));
  }
  for (int y = -reach; y < reach; ++y) shift_in(y);
}

std::span<const uint8_t> Developer::next_row() {
  if (frame_.bayer_order()) {
    shift_in(static_cast<int>(y_) + reach);
    demosaic();
  } else {
    frame_.read(y_, samples_);
    std::ranges::transform(samples_, row_.begin(),
                           [](uint16_t sample) { return static_cast<uint8_t>(sample); });
  }
  ++y_;
  return row_;
}

// A pixel that is stuck at an end of the range, while its neighbours are not, takes their value.
void Developer::read_concealed(uint32_t line) {
  const uint32_t width = frame_.width();
  const auto black = static_cast<uint16_t>(black_);
  const uint16_t largest = frame_.largest_code();
  bool neighbours_read = false;
  frame_.read(line, samples_);
  for (uint32_t x = 2; x + 2 < width; ++x) {
    if (samples_[x] != black && samples_[x] != largest) continue;
    if (!std::exchange(neighbours_read, true)) {
      frame_.read(reflect(static_cast<int>(line) - 2, frame_.height()), above_);
      frame_.read(reflect(static_cast<int>(line) + 2, frame_.height()), below_);
    }
    // At the top and bottom edges, the reflection of the line itself is no neighbour.
    const auto [least, most] =
        std::minmax({samples_[x - 2], samples_[x + 2], line < 2 ? below_[x] : above_[x],
                     line + 2 < frame_.height() ? below_[x] : above_[x]});
    samples_[x] = std::clamp(samples_[x], least, most);
  }
}

void Developer::shift_in(int y) {
  const uint32_t width = frame_.width();
  const uint32_t line = reflect(y, frame_.height());
  read_concealed(line);
  std::ranges::rotate(window_, window_.begin() + 1);
  window_.back().resize(width + 2 * reach);
  float* out = window_.back().data() + reach;
  const float row_off_centre = off_centre_part(line, frame_.height(), width);
  const float per_code = 1 / (static_cast<float>(frame_.largest_code()) - black_);
  for (uint32_t parity = 0; parity < 2; ++parity) {
    const unsigned channel = channel_at(*frame_.bayer_order(), parity, line);
    for (uint32_t x = parity; x < width; x += 2) {
      out[x] = colour_.balance((static_cast<float>(samples_[x]) - black_) * per_code, channel,
                               column_off_centre_[x] + row_off_centre);
    }
  }
  const int last = static_cast<int>(width) - 1;
  for (const int x : {-2, -1, last + 1, last + 2}) out[x] = out[reflect(x, width)];
}

// The gradient-corrected linear filters of Malvar, He and Cutler (2004).
void Developer::demosaic() {
  const BayerOrder order = order_at(*frame_.bayer_order(), 0, y_);
  const uint32_t green_parity = channel_at(order, 0, 0) == 1 ? 0 : 1;
  const bool red_line = channel_at(order, 1 - green_parity, 0) == 0;
  const ColourPipeline colour = colour_;
  std::array<const float*, 5> rows{};
  std::ranges::transform(window_, rows.begin(), [](const auto& row) { return row.data() + reach; });
  uint8_t* out = row_.data();
  for (ptrdiff_t x = 0, width = frame_.width(); x < width; ++x) {
    const float centre = rows[2][x];
    const float beside = rows[2][x - 1] + rows[2][x + 1];
    const float above = rows[1][x] + rows[3][x];
    const float far_beside = rows[2][x - 2] + rows[2][x + 2];
    const float far_above = rows[0][x] + rows[4][x];
    const float corners = rows[1][x - 1] + rows[1][x + 1] + rows[3][x - 1] + rows[3][x + 1];
    // This line's red or blue, green, and the neighbouring lines' blue or red.
    ColourPipeline::Rgb light{centre, centre, centre};
    if (x % 2 == green_parity) {
      light[0] = (5 * centre + 4 * beside - corners - far_beside + far_above / 2) / 8;
      light[2] = (5 * centre + 4 * above - corners - far_above + far_beside / 2) / 8;
    } else {
      light[1] = (4 * centre + 2 * (beside + above) - far_beside - far_above) / 8;
      light[2] = (6 * centre + 2 * corners - 1.5F * (far_beside + far_above)) / 8;
    }
    if (!red_line) std::swap(light[0], light[2]);
    colour.encode(light, out + 3 * x);
  }
}

}  // namespace ipuemu
