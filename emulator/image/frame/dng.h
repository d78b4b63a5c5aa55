#pragma once

#include <string>

#include "image/frame/frame_view.h"

namespace ipuemu {

/// Writes a Bayer frame's samples unchanged, with the levels and colour data that a raw converter
/// needs. Throws bad_input for a frame that is not Bayer, or a file that cannot be written.
void write_dng(const std::string& path, const FrameView& frame, const Calibration& calibration = {},
               const std::string& camera_model = "sensor");

}  // namespace ipuemu
