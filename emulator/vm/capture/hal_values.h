#pragma once

// The camera HAL's settings and results by name, for the command line, scenarios and capture.json.

#include <map>
#include <string>

#include "image/frame/statistics.h"
#include "vm/capture/hal_ledger.h"

namespace ipuemu {

/// Throws bad input. A manual value, such as `gain`, also turns its loop off.
void apply_hal_setting(hal::Settings& settings, const std::string& name, const std::string& value);

/// What the frame's metadata says. A name is missing if its part of the metadata is.
std::map<std::string, double> hal_numbers(const HalFrame& frame);
std::map<std::string, std::string> hal_states(const HalFrame& frame);
/// The names that each state of hal_states() can have.
const std::map<std::string, std::vector<std::string>>& hal_state_names();

/// Like measure(), but in linear light whatever the format. Throws bad input for a damaged picture.
FrameStatistics measure_linear(const HalPicture& picture, const FrameRegion& region = {});

}  // namespace ipuemu
