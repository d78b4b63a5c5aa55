#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

namespace ipuemu {

/// From Y'CbCr samples to gamma-coded RGB.
class YcbcrDecoder {
 public:
  enum class Matrix { bt601, bt709 };
  enum class Range { limited, full };

  YcbcrDecoder(Matrix matrix, Range range, unsigned bits, int32_t white)
      : white_(white), black_(range == Range::full ? 0 : 16 << (bits - 8)), grey_(1 << (bits - 1)) {
    const double red = matrix == Matrix::bt601 ? 0.299 : 0.2126;
    const double blue = matrix == Matrix::bt601 ? 0.114 : 0.0722;
    const auto per_code = [&](double share, int limited_codes) {
      const int codes = range == Range::full ? (1 << bits) - 1 : limited_codes << (bits - 8);
      return std::llround(share * white * 65536 / codes);
    };
    luma_ = per_code(1, 219);
    red_from_cr_ = per_code(2 * (1 - red), 224);
    blue_from_cb_ = per_code(2 * (1 - blue), 224);
    green_from_cr_ = per_code(2 * (1 - red) * red / (1 - red - blue), 224);
    green_from_cb_ = per_code(2 * (1 - blue) * blue / (1 - red - blue), 224);
  }

  /// The chroma sample of a colourless pixel.
  uint16_t grey() const { return static_cast<uint16_t>(grey_); }

  /// Writes red, green and blue, from 0 to `white`.
  void decode(int32_t y, int32_t cb, int32_t cr, uint16_t* rgb) const {
    const int64_t luma = (y - black_) * luma_ + 32768;
    rgb[0] = code(luma + (cr - grey_) * red_from_cr_);
    rgb[1] = code(luma - (cr - grey_) * green_from_cr_ - (cb - grey_) * green_from_cb_);
    rgb[2] = code(luma + (cb - grey_) * blue_from_cb_);
  }

 private:
  uint16_t code(int64_t value) const {
    return static_cast<uint16_t>(std::clamp(value >> 16, int64_t{0}, white_));
  }

  int64_t white_;
  int32_t black_;
  int32_t grey_;
  int64_t luma_;
  int64_t red_from_cr_;
  int64_t blue_from_cb_;
  int64_t green_from_cr_;
  int64_t green_from_cb_;
};

}  // namespace ipuemu
