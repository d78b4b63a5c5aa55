#pragma once

#include <algorithm>
#include <vector>

#include "image/frame/frame_view.h"

namespace ipuemu {

/// The colour steps from a sensor's light to 8-bit sRGB.
class ColourPipeline {
 public:
  using Rgb = std::array<float, 3>;

  /// For light that is linear sRGB already.
  ColourPipeline();
  explicit ColourPipeline(const Calibration& calibration);

  /// Shading correction and white balance. `off_centre` is the squared distance from the centre,
  /// with a corner at 1. The clip keeps highlights white.
  float balance(float light, unsigned channel, float off_centre) const {
    return std::min(light * gain_[channel] / (1 - falloff_[channel] * off_centre), 1.0F);
  }

  /// The colour matrix and gamma.
  void encode(const Rgb& balanced, uint8_t* srgb) const {
    for (size_t channel = 0; channel < 3; ++channel) {
      const Rgb& row = matrix_[channel];
      const float light = row[0] * balanced[0] + row[1] * balanced[1] + row[2] * balanced[2];
      srgb[channel] = gamma_[std::clamp(static_cast<int>(light * steps), 0, steps)];
    }
  }

 private:
  static constexpr int steps = 16384;

  Rgb gain_{1, 1, 1};
  Rgb falloff_{};
  std::array<Rgb, 3> matrix_{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  const uint8_t* gamma_;
};

/// The default exposure leaves this much room above white.
constexpr double highlight_headroom = 1.25;

/// One axis's part of ColourPipeline::balance()'s `off_centre`, for pixel `at` of `size`.
float off_centre_part(uint32_t at, uint32_t size, uint32_t other_size);

/// Develops a frame from top to bottom, holding only a few lines.
class Developer {
 public:
  Developer(const FrameView& frame, const Calibration& calibration);

  /// Interleaved 8-bit sRGB, valid until the next call.
  std::span<const uint8_t> next_row();

 private:
  /// The demosaic filters reach this far.
  static constexpr int reach = 2;

  void read_concealed(uint32_t line);
  void shift_in(int y);
  void demosaic();

  FrameReader frame_;
  ColourPipeline colour_;
  float black_;
  uint32_t y_ = 0;
  std::vector<float> column_off_centre_;
  std::vector<uint16_t> samples_;
  std::vector<uint16_t> above_;
  std::vector<uint16_t> below_;
  std::array<std::vector<float>, 2 * reach + 1> window_;
  std::vector<uint8_t> row_;
};

}  // namespace ipuemu
