#pragma once

#include <ipu_isp.h>

#include "image/frame/preview.h"

namespace ipuemu {

/// Decodes an output of the ISP, whose chroma lies in the middle of each 2x2 pixels.
RgbImage nv12_to_rgb(std::span<const uint8_t> bytes, const ipu_isp_output& layout,
                     ipu_isp_encoding encoding);

}  // namespace ipuemu
