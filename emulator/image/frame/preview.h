#pragma once

#include <string>
#include <vector>

#include "image/frame/frame_view.h"

namespace ipuemu {

/// 8-bit sRGB, interleaved, with no padding.
struct RgbImage {
  uint32_t width = 0;
  uint32_t height = 0;
  std::vector<uint8_t> samples;
};

/// The frame as a person would see it. A Bayer frame gets defect concealment, black level,
/// shading, white balance, demosaic, colour matrix and gamma; the gain is fixed, so a wrong
/// exposure shows.
RgbImage develop(const FrameView& frame, const Calibration& calibration = {});

/// Writes the developed frame at full size. Throws when the file cannot be written.
void write_png(const std::string& path, const FrameView& frame,
               const Calibration& calibration = {});

std::string encode_png(const RgbImage& image);
/// `quality` is from 0 to 100.
std::vector<uint8_t> encode_jpeg(RgbImage image, int quality);

/// A small JPEG of the developed frame as a `data:` URI, for the `src` of an HTML image.
std::string thumbnail_uri(const FrameView& frame, const Calibration& calibration = {},
                          uint32_t longest_side = 320);

}  // namespace ipuemu
