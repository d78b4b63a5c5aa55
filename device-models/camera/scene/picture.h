#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>

namespace ipuemu {

/// Linear light in the sRGB primaries; 65535 is white.
using LinearRgb = std::array<uint16_t, 3>;

/// Linear light for each 16-bit sRGB code. An 8-bit code `c` is at `c * 257`.
std::span<const uint16_t> srgb_to_linear();
/// The linear colour of 0xRRGGBB.
LinearRgb from_srgb(uint32_t code);

/// A picture in linear light, one plane for each channel. It is filled once and then shared as
/// const, which any number of threads may read.
class Picture {
 public:
  enum class Channels : unsigned { grey = 1, rgb = 3 };
  /// Vector code may read this many samples past the end of any row.
  static constexpr size_t overread = 128;

  /// The samples start undefined.
  Picture(uint32_t width, uint32_t height, Channels channels);

  uint32_t width() const { return width_; }
  uint32_t height() const { return height_; }
  Channels channels() const { return channels_; }
  unsigned planes() const { return static_cast<unsigned>(channels_); }

  /// A grey picture gives the same row for every channel.
  uint16_t* row(unsigned channel, uint32_t y) { return samples_.get() + offset(channel, y); }
  const uint16_t* row(unsigned channel, uint32_t y) const {
    return samples_.get() + offset(channel, y);
  }

  /// The picture low-pass filtered and halved `times` times; computed on first use. Pixel i of a
  /// half covers pixels 2i and 2i + 1.
  const Picture& halved(unsigned times) const;

 private:
  size_t offset(unsigned channel, uint32_t y) const {
    return (size_t{y} * planes() + (channels_ == Channels::grey ? 0 : channel)) * width_;
  }

  uint32_t width_;
  uint32_t height_;
  Channels channels_;
  std::unique_ptr<uint16_t[]> samples_;
  mutable std::once_flag halving_;
  mutable std::unique_ptr<Picture> half_;
};

}  // namespace ipuemu
