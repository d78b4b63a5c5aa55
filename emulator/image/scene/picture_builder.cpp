#include "image/scene/picture_builder.h"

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
  row_.resize(size_t{width} * picture_->planes());
}

std::array<uint16_t*, 3> PictureBuilder::linear_row() {
  std::array<uint16_t*, 3> planes{};
  for (unsigned plane = 0; plane < picture_->planes(); ++plane) {
    planes[plane] = direct() ? picture_->row(plane, place_of_row(rows_added_))
                             : &row_[size_t{plane} * source_width_];
  }
  return planes;
}

void PictureBuilder::add_linear_row() {
  if (reduces()) {
    reduce_row();
  } else if (!direct()) {
    store_row(rows_added_);
  }
  ++rows_added_;
}

void PictureBuilder::add_row(std::span<const uint16_t> srgb) {
  const std::span<const uint16_t> linear = srgb_to_linear();
  const auto [red, green, blue] = linear_row();
  if (picture_->channels() == Picture::Channels::grey) {
    std::ranges::transform(srgb, red, [&](uint16_t code) { return linear[code]; });
  } else {
    for (size_t x = 0; x < source_width_; ++x) {
      red[x] = linear[srgb[3 * x]];
      green[x] = linear[srgb[3 * x + 1]];
      blue[x] = linear[srgb[3 * x + 2]];
    }
  }
  add_linear_row();
}

void PictureBuilder::store_row(uint32_t y) {
  const size_t planes = picture_->planes();
  const auto stride = static_cast<ptrdiff_t>(orientation_.transposed ? planes * height_ : 1);
  const ptrdiff_t step = orientation_.mirrored ? -stride : stride;
  for (unsigned plane = 0; plane < planes; ++plane) {
    uint16_t* out = orientation_.transposed ? picture_->row(plane, 0) + place_of_row(y)
                                            : picture_->row(plane, place_of_row(y));
    if (orientation_.mirrored) out += stride * (width_ - 1);
    for (uint32_t x = 0; x < width_; ++x) out[step * x] = row_[size_t{plane} * width_ + x];
  }
}

// Averages over areas. In units where a source pixel is width_ wide, a reduced one is source_width_
// wide, so each source pixel falls into at most two and the weights are whole numbers.
void PictureBuilder::reduce_row() {
  narrowed_.resize(size_t{width_} * picture_->planes());
  sums_.resize(narrowed_.size());
  uint64_t* out = narrowed_.data();
  uint64_t sum = 0;
  uint64_t room = source_width_;
  for (const uint64_t light : row_) {
    if (room > width_) {
      sum += light * width_;
      room -= width_;
    } else {
      *out++ = sum + light * room;
      sum = light * (width_ - room);
      room += source_width_ - width_;
    }
  }

  const uint64_t top = uint64_t{rows_added_} * height_;
  const uint64_t rows_room = source_height_ - top % source_height_;
  const uint64_t inside = std::min<uint64_t>(rows_room, height_);
  for (size_t i = 0; i < sums_.size(); ++i) sums_[i] += narrowed_[i] * inside;
  if (rows_room > height_) return;
  const uint64_t area = uint64_t{source_width_} * source_height_;
  for (size_t i = 0; i < sums_.size(); ++i) {
    row_[i] = static_cast<uint16_t>((sums_[i] + area / 2) / area);
    sums_[i] = narrowed_[i] * (height_ - inside);
  }
  store_row(static_cast<uint32_t>(top / source_height_));
}

}  // namespace ipuemu
