#pragma once

#include <memory>
#include <span>
#include <vector>

#include "camera/scene/picture.h"

namespace ipuemu {

/// How the stored rows must be turned to stand upright.
struct Orientation {
  bool mirrored = false;
  bool flipped = false;
  bool transposed = false;  ///< After the other two.

  /// From EXIF data that starts at its TIFF header. Data that cannot be read means upright.
  static Orientation from_exif(std::span<const uint8_t> exif);
};

/// Makes a Picture from a decoder's rows. One with more than `most_pixels` is reduced on the way,
/// so it is never in memory at its full size.
class PictureBuilder {
 public:
  PictureBuilder(uint32_t width, uint32_t height, Picture::Channels channels, uint64_t most_pixels,
                 Orientation orientation = {});

  /// The next row as interleaved 16-bit sRGB.
  void add_row(std::span<const uint16_t> srgb);
  /// The same in two steps, for a decoder that has linear light: fill the planes, then add them.
  std::array<uint16_t*, 3> linear_row();
  void add_linear_row();

  /// Call it after the last row.
  std::shared_ptr<const Picture> finish() { return std::move(picture_); }

 private:
  bool reduces() const { return width_ != source_width_ || height_ != source_height_; }
  /// Whether rows go straight into the picture.
  bool direct() const { return !reduces() && !orientation_.mirrored && !orientation_.transposed; }
  uint32_t place_of_row(uint32_t y) const { return orientation_.flipped ? height_ - 1 - y : y; }
  void reduce_row();
  void store_row(uint32_t y);

  uint32_t source_width_;
  uint32_t source_height_;
  uint32_t width_;
  uint32_t height_;
  Orientation orientation_;
  std::shared_ptr<Picture> picture_;
  uint32_t rows_added_ = 0;
  // These hold one plane after another.
  std::vector<uint16_t> row_;
  std::vector<uint64_t> narrowed_;
  std::vector<uint64_t> sums_;
};

}  // namespace ipuemu
