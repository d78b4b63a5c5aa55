#pragma once

// Each parser throws bad input unless the whole text is what it reads, and in the range.

#include "util/text.h"

namespace ipuemu {

uint64_t parse_integer(const std::string& text, uint64_t least, uint64_t most);
double parse_number(const std::string& text, double least, double most);

/// "1920x1080". The range is that of each side.
FrameSize parse_size(const std::string& text, uint32_t least, uint32_t most);

struct CropWindow {
  uint32_t left = 0;
  uint32_t top = 0;
  FrameSize size;
};

/// "WxH+LEFT+TOP". `least` is for the sides, and `most` for the offsets too.
CropWindow parse_crop(const std::string& text, uint32_t least, uint32_t most);

/// "BA10" for V4L2_PIX_FMT_SGRBG10, and back. A shorter code is padded with spaces.
std::string fourcc_text(uint32_t fourcc);
uint32_t parse_fourcc(const std::string& text);

}  // namespace ipuemu
