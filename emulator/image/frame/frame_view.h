#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "camera/imaging/pixel_array.h"

namespace ipuemu {

/// A frame as V4L2 or libcamera delivered it. It does not own the bytes.
struct FrameView {
  uint32_t width = 0;
  uint32_t height = 0;
  uint32_t stride = 0;  ///< Bytes from line to line.
  std::string fourcc;   ///< As V4L2 or DRM spells it: "BA10", "pgAA", "UYVY", "XR24".
  std::span<const uint8_t> bytes;
};

/// What is known of the camera and the light behind a Bayer frame. The defaults suit every built-in
/// sensor under the default light. The array's size is not used, and its black level is scaled to
/// the frame's depth.
struct Calibration {
  PixelArray array;
  double kelvin = 6500;
};

/// Whether FrameReader knows the format.
bool can_unpack(std::string_view fourcc);
bool is_bayer(std::string_view fourcc);

struct PixelFormat;

/// Unpacks a frame line by line.
class FrameReader {
 public:
  /// Throws bad_input for an unknown format, or when size, stride and bytes disagree.
  explicit FrameReader(const FrameView& frame);

  uint32_t width() const { return frame_.width; }
  uint32_t height() const { return frame_.height; }
  unsigned bits() const;
  uint16_t largest_code() const { return static_cast<uint16_t>(bit(bits()) - 1); }
  /// None for YUV and RGB.
  std::optional<BayerOrder> bayer_order() const;
  /// 0 for YUV and RGB.
  double black_level(const Calibration& calibration) const;

  size_t samples_per_line() const { return size_t{width()} * (bayer_order() ? 1 : 3); }
  /// A Bayer line gives a sample for each pixel, with any stray high bits. Other formats give 8-bit
  /// red, green and blue.
  void read(uint32_t y, std::span<uint16_t> samples) const;
  /// The line as it is in the buffer, without padding.
  std::span<const uint8_t> line_bytes(uint32_t y) const;

 private:
  FrameView frame_;
  const PixelFormat* format_;
};

}  // namespace ipuemu
