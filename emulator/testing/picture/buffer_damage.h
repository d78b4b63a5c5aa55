#pragma once

#include <optional>
#include <span>
#include <string>

#include "image/frame/frame_view.h"

namespace ipuemu {

/// Looks in a Bayer frame for bytes that no sensor sent for it: fill patterns, stray high bits and
/// data of the `earlier` frames. Returns what it found, as a clause.
std::optional<std::string> find_buffer_damage(const FrameReader& frame,
                                              const Calibration& calibration,
                                              std::span<const FrameView> earlier);

}  // namespace ipuemu
