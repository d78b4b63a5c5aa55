#pragma once

#include <cstdint>
#include <vector>

#include "camera/sensor/sensor_model.h"

namespace ipuemu {

/// What a module's maker measured and stored in it. The layout is ours: see docs/sensors.md.
std::vector<uint8_t> module_data(const SensorModel& sensor, bool has_lens, uint32_t serial_number);

}  // namespace ipuemu
