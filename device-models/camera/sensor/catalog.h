#pragma once

// The sensors that a board can name. Nothing here needs SystemC.

#include <string>
#include <string_view>
#include <vector>

#include "platform/i2c/address.h"

namespace ipuemu {

constexpr std::string_view pattern_source_name = "csi2-source";

struct SensorSummary {
  std::string name;
  std::string summary;
  std::string hid;
  I2cAddress address{};
  std::vector<unsigned> lane_counts;
};

/// What `ipuemu list sensors` shows.
const std::vector<SensorSummary>& sensor_summaries();

}  // namespace ipuemu
