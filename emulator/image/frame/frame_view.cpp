#include "image/frame/frame_view.h"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "base/error.h"
#include "image/frame/ycbcr.h"

namespace ipuemu {

struct PixelFormat {
  enum class Layout { bayer, rgb, rgb565, yuv422, nv12 };

  std::string_view fourcc;
  Layout layout{};
  unsigned stored_bits = 0;  ///< For each pixel of a line.
  unsigned bits = 8;
  BayerOrder order{};
  /// Where red, green and blue are in a pixel, or Y, Cb and Cr in a pair.
  std::array<uint8_t, 3> offsets{};
};

namespace {

using Layout = PixelFormat::Layout;

constexpr uint32_t longest_side = 65536;

/// The fourccs are in the order of BayerOrder.
struct BayerFamily {
  std::array<std::string_view, 4> fourccs;
  unsigned stored_bits;
  unsigned bits;
};

constexpr std::array<BayerFamily, 6> bayer_families{{
    {{"RGGB", "GRBG", "GBRG", "BA81"}, 8, 8},
    {{"RG10", "BA10", "GB10", "BG10"}, 16, 10},
    {{"pRAA", "pgAA", "pGAA", "pBAA"}, 10, 10},
    {{"RG12", "BA12", "GB12", "BG12"}, 16, 12},
    {{"pRCC", "pgCC", "pGCC", "pBCC"}, 12, 12},
    {{"RG16", "GR16", "GB16", "BYR2"}, 16, 16},
}};

constexpr PixelFormat colour(std::string_view fourcc, Layout layout, unsigned stored_bits,
                             std::array<uint8_t, 3> offsets = {}) {
  return {fourcc, layout, stored_bits, 8, {}, offsets};
}

const PixelFormat* find_format(std::string_view fourcc) {
  static const std::vector<PixelFormat> formats = [] {
    std::vector<PixelFormat> all{
        colour("UYVY", Layout::yuv422, 16, {1, 0, 2}),
        colour("YUYV", Layout::yuv422, 16, {0, 1, 3}),
        colour("NV12", Layout::nv12, 8),
        colour("RGBP", Layout::rgb565, 16),
        colour("BGR3", Layout::rgb, 24, {2, 1, 0}),
        colour("RGB3", Layout::rgb, 24, {0, 1, 2}),
        colour("RG24", Layout::rgb, 24, {2, 1, 0}),
        colour("BG24", Layout::rgb, 24, {0, 1, 2}),
        colour("XR24", Layout::rgb, 32, {2, 1, 0}),
        colour("XB24", Layout::rgb, 32, {0, 1, 2}),
        colour("AR24", Layout::rgb, 32, {2, 1, 0}),
        colour("AB24", Layout::rgb, 32, {0, 1, 2}),
    };
    for (const BayerFamily& family : bayer_families) {
      for (size_t order = 0; order < family.fourccs.size(); ++order) {
        all.push_back({family.fourccs[order], Layout::bayer, family.stored_bits, family.bits,
                       static_cast<BayerOrder>(order)});
      }
    }
    return all;
  }();
  const auto found = std::ranges::find(formats, fourcc, &PixelFormat::fourcc);
  return found == formats.end() ? nullptr : &*found;
}

/// Packed pixels and shared chroma come in whole groups.
size_t line_size(const PixelFormat& format, size_t width) {
  size_t group = 1;
  if (format.stored_bits == 10) group = 4;
  if (format.stored_bits == 12 || format.layout == Layout::yuv422 ||
      format.layout == Layout::nv12) {
    group = 2;
  }
  return (width + group - 1) / group * group * format.stored_bits / 8;
}

uint16_t word_at(const uint8_t* line, size_t index) {
  return static_cast<uint16_t>(line[2 * index] | line[2 * index + 1] << 8);
}

/// CSI-2 packing: the high bytes of a group of pixels, then one byte with all their low bits.
template <unsigned LowBits>
void unpack(const uint8_t* line, std::span<uint16_t> samples) {
  constexpr size_t group = 8 / LowBits;
  for (size_t x = 0; x < samples.size(); ++x) {
    const uint8_t* bytes = line + x / group * (group + 1);
    const unsigned low = bytes[group] >> (x % group * LowBits) & (bit(LowBits) - 1);
    samples[x] = static_cast<uint16_t>(unsigned{bytes[x % group]} << LowBits | low);
  }
}

void read_bayer(unsigned stored_bits, const uint8_t* line, std::span<uint16_t> samples) {
  if (stored_bits == 8) {
    std::copy_n(line, samples.size(), samples.begin());
  } else if (stored_bits == 10) {
    unpack<2>(line, samples);
  } else if (stored_bits == 12) {
    unpack<4>(line, samples);
  } else {
    for (size_t x = 0; x < samples.size(); ++x) samples[x] = word_at(line, x);
  }
}

uint16_t to_eight_bits(unsigned value, unsigned largest) {
  return static_cast<uint16_t>(((value & largest) * 255 + largest / 2) / largest);
}

}  // namespace

bool can_unpack(std::string_view fourcc) { return find_format(fourcc) != nullptr; }

bool is_bayer(std::string_view fourcc) {
  return can_unpack(fourcc) && find_format(fourcc)->layout == Layout::bayer;
}

FrameReader::FrameReader(const FrameView& frame)
    : frame_(frame), format_(find_format(frame.fourcc)) {
  if (format_ == nullptr) throw bad_input("cannot read pixel format {:?}", frame.fourcc);
  if (std::min(width(), height()) < 2 || std::max(width(), height()) > longest_side) {
    throw bad_input("cannot read a frame of {}x{} pixels: a side must be from 2 to {}", width(),
                    height(), longest_side);
  }
  const size_t line = line_size(*format_, width());
  if (frame.stride < line) {
    throw bad_input("a line of {} {} pixels takes {} bytes, but the stride is {}", width(),
                    frame.fourcc, line, frame.stride);
  }
  const size_t lines = height() + (format_->layout == Layout::nv12 ? (height() + 1) / 2 : 0);
  const size_t needed = (lines - 1) * frame.stride + line;
  if (frame.bytes.size() < needed) {
    throw bad_input("a {}x{} {} frame with stride {} takes {} bytes, but there are only {}",
                    width(), height(), frame.fourcc, frame.stride, needed, frame.bytes.size());
  }
}

unsigned FrameReader::bits() const { return format_->bits; }

std::optional<BayerOrder> FrameReader::bayer_order() const {
  if (format_->layout != Layout::bayer) return std::nullopt;
  return format_->order;
}

double FrameReader::black_level(const Calibration& calibration) const {
  if (!bayer_order()) return 0;
  return 1.0 * calibration.array.black_level * bit(bits()) / bit(calibration.array.bits);
}

std::span<const uint8_t> FrameReader::line_bytes(uint32_t y) const {
  return frame_.bytes.subspan(size_t{y} * frame_.stride, line_size(*format_, width()));
}

void FrameReader::read(uint32_t y, std::span<uint16_t> samples) const {
  // V4L2's default encoding for the sRGB colour space.
  static const YcbcrDecoder yuv(YcbcrDecoder::Matrix::bt601, YcbcrDecoder::Range::limited, 8);
  const uint8_t* line = line_bytes(y).data();
  const auto [first, second, third] = format_->offsets;
  if (format_->layout == Layout::bayer) {
    read_bayer(format_->stored_bits, line, samples.first(width()));
    return;
  }
  for (size_t x = 0; x < width(); ++x) {
    uint16_t* rgb = &samples[3 * x];
    if (format_->layout == Layout::rgb) {
      const uint8_t* pixel = line + x * format_->stored_bits / 8;
      rgb[0] = pixel[first];
      rgb[1] = pixel[second];
      rgb[2] = pixel[third];
    } else if (format_->layout == Layout::rgb565) {
      const unsigned pixel = word_at(line, x);
      rgb[0] = to_eight_bits(pixel >> 11, 31);
      rgb[1] = to_eight_bits(pixel >> 5, 63);
      rgb[2] = to_eight_bits(pixel, 31);
    } else if (format_->layout == Layout::yuv422) {
      const uint8_t* pair = line + x / 2 * 4;
      yuv.decode(pair[first + x % 2 * 2], pair[second], pair[third], rgb);
    } else {
      const uint8_t* chroma = line_bytes(height() + y / 2).data() + x / 2 * 2;
      yuv.decode(line[x], chroma[0], chroma[1], rgb);
    }
  }
}

}  // namespace ipuemu
