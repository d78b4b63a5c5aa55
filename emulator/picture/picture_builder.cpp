#include "picture/picture_builder.h"

#include <algorithm>
#include <cmath>

namespace ipuemu {

Orientation Orientation::from_exif(std::span<const uint8_t> exif) {
  constexpr uint32_t orientation_tag = 0x112;
  constexpr size_t entry_size = 12;
  const auto number = [&](size_t at, size_t bytes) {
    uint32_t value = 0;
    for (size_t i = 0; i < bytes && at + bytes <= exif.size(); ++i) {
      value = value << 8 | exif[at + (exif[0] == 'M' ? i : bytes - 1 - i)];
    }
    return value;
  };
  const size_t directory = number(4, 4);
  for (size_t i = 0; i < number(directory, 2); ++i) {
    const size_t entry = directory + 2 + i * entry_size;
    if (number(entry, 2) != orientation_tag) continue;
    const uint32_t code = number(entry + 8, 2);
    return {.mirrored = code == 2 || code == 3 || code == 7 || code == 8,
            .flipped = code == 3 || code == 4 || code == 6 || code == 7,
            .transposed = code >= 5 && code <= 8};
  }
  return {};
}

PictureBuilder::PictureBuilder(uint32_t width, uint32_t height, Picture::Channels channels,
                               uint64_t most_pixels, Orientation orientation)
    : source_width_(width), source_height_(height), orientation_(orientation) {
  const double scale = std::min(1.0, std::sqrt(static_cast<double>(most_pixels) / width / height));
  width_ = std::max(1U, static_cast<uint32_t>(std::lround(width * scale)));
  height_ = std::max(1U, static_cast<uint32_t>(std::lround(height * scale)));
  picture_ = orientation.transposed ? std::make_shared<Picture>(height_, width_, channels)
                                    : std::make_shared<Picture>(width_, height_, channels);
}

template <class Sample>
void PictureBuilder::store_row(uint32_t y, Sample sample) {
  const uint32_t across = orientation_.flipped ? height_ - 1 - y : y;
  const size_t planes = picture_->planes();
  const auto stride = static_cast<ptrdiff_t>(orientation_.transposed ? planes * height_ : 1);
  const ptrdiff_t step = orientation_.mirrored ? -stride : stride;
  const uint32_t width = width_;
  for (unsigned plane = 0; plane < planes; ++plane) {
    uint16_t* out =
        orientation_.transposed ? picture_->row(plane, 0) + across : picture_->row(plane, across);
    if (orientation_.mirrored) out += stride * (width - 1);
    for (uint32_t x = 0; x < width; ++x) out[step * x] = sample(x * planes + plane);
  }
}

void PictureBuilder::add_row(std::span<const uint16_t> srgb) {
  if (width_ == source_width_ && height_ == source_height_) {
    const std::span<const uint16_t> linear = srgb_to_linear();
    store_row(rows_added_, [&](size_t index) { return linear[srgb[index]]; });
  } else {
    reduce_row(srgb);
  }
  ++rows_added_;
}

// Averages over areas. In units where a source pixel is width_ wide, a reduced one is source_width_
// wide, so each source pixel falls into at most two and the weights are whole numbers.
void PictureBuilder::reduce_row(std::span<const uint16_t> srgb) {
  const std::span<const uint16_t> linear = srgb_to_linear();
  const size_t planes = picture_->planes();
  narrowed_.assign((width_ + 1) * planes, 0);
  sums_.resize(width_ * planes);
  uint64_t* out = narrowed_.data();
  uint64_t room = source_width_;
  for (size_t x = 0; x < source_width_; ++x) {
    const uint64_t inside = std::min<uint64_t>(room, width_);
    for (size_t plane = 0; plane < planes; ++plane) {
      const uint16_t light = linear[srgb[x * planes + plane]];
      out[plane] += light * inside;
      out[plane + planes] += light * (width_ - inside);
    }
    if (room <= width_) {
      out += planes;
      room += source_width_;
    }
    room -= width_;
  }

  const uint64_t top = uint64_t{rows_added_} * height_;
  const uint64_t rows_room = source_height_ - top % source_height_;
  const uint64_t inside = std::min<uint64_t>(rows_room, height_);
  for (size_t i = 0; i < sums_.size(); ++i) sums_[i] += narrowed_[i] * inside;
  if (rows_room > height_) return;
  const uint64_t area = uint64_t{source_width_} * source_height_;
  store_row(static_cast<uint32_t>(top / source_height_),
            [&](size_t index) { return static_cast<uint16_t>((sums_[index] + area / 2) / area); });
  for (size_t i = 0; i < sums_.size(); ++i) sums_[i] = narrowed_[i] * (height_ - inside);
}

}  // namespace ipuemu
