#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

namespace ipuemu {

/// From Y'CbCr samples to gamma-coded RGB, as a sum of a luma part and a chroma part.
class YcbcrDecoder {
 public:
  enum class Matrix { bt601, bt709 };
  enum class Range { limited, full };

  /// Samples of the right depth give sums from -1.5 to 2.5 times this.
  static constexpr int32_t white = 255 * 16;

  YcbcrDecoder(Matrix matrix, Range range, unsigned bits)
      : black_(range == Range::full ? 0 : 16 << (bits - 8)), grey_(1 << (bits - 1)) {
    const double red = matrix == Matrix::bt601 ? 0.299 : 0.2126;
    const double blue = matrix == Matrix::bt601 ? 0.114 : 0.0722;
    const auto per_code = [&](double share, int limited_codes) {
      const int codes = range == Range::full ? (1 << bits) - 1 : limited_codes << (bits - 8);
      return static_cast<int32_t>(std::lround(share * white * 65536 / codes));
    };
    luma_ = per_code(1, 219);
    red_from_cr_ = per_code(2 * (1 - red), 224);
    blue_from_cb_ = per_code(2 * (1 - blue), 224);
    green_from_cr_ = per_code(2 * (1 - red) * red / (1 - red - blue), 224);
    green_from_cb_ = per_code(2 * (1 - blue) * blue / (1 - red - blue), 224);
  }

  int32_t luma(int32_t y) const { return rounded((y - black_) * luma_); }

  std::array<int32_t, 3> chroma(int32_t cb, int32_t cr) const {
    return {rounded((cr - grey_) * red_from_cr_),
            rounded((grey_ - cr) * green_from_cr_ + (grey_ - cb) * green_from_cb_),
            rounded((cb - grey_) * blue_from_cb_)};
  }

  /// Writes 8-bit red, green and blue.
  void decode(int32_t y, int32_t cb, int32_t cr, uint16_t* rgb) const {
    std::ranges::transform(chroma(cb, cr), rgb, [&](int32_t part) {
      return static_cast<uint16_t>(std::clamp(luma(y) + part + 8, 0, white) / 16);
    });
  }

 private:
  static int32_t rounded(int32_t value) { return (value + 32768) >> 16; }

  int32_t black_;
  int32_t grey_;
  int32_t luma_;
  int32_t red_from_cr_;
  int32_t blue_from_cb_;
  int32_t green_from_cr_;
  int32_t green_from_cb_;
};

}  // namespace ipuemu
