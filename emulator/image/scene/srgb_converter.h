#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "camera/scene/picture.h"

namespace ipuemu {

/// Turns rows as a file stores them into what a viewer shows on a white page.
class SrgbConverter {
 public:
  /// The value is the number of samples. In `inverted_cmyk`, 0 is full ink.
  enum class Model : unsigned { grey = 1, rgb = 3, inverted_cmyk = 4 };

  /// An ICC profile that is empty, damaged or for another model means sRGB.
  SrgbConverter(uint32_t width, Model model, bool alpha, std::span<const uint8_t> icc_profile);

  Picture::Channels channels() const {
    return model_ == Model::grey ? Picture::Channels::grey : Picture::Channels::rgb;
  }

  /// Gives interleaved 16-bit sRGB in channels(), valid until the next call.
  std::span<const uint16_t> convert(const uint8_t* row);
  std::span<const uint16_t> convert(const uint16_t* row);

 private:
  struct DeleteTransform {
    void operator()(void* transform) const;
  };

  uint32_t width_;
  Model model_;
  bool alpha_;
  std::unique_ptr<void, DeleteTransform> transform_;
  std::vector<uint16_t> widened_;
  std::vector<uint16_t> srgb_;
};

}  // namespace ipuemu
