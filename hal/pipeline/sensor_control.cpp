#include "pipeline/sensor_control.h"

#include <algorithm>

namespace ipuemu::hal {

void SensorControl::write_one(size_t control, int32_t value) {
  const bool adjustable = ranges_[control].least < ranges_[control].most;
  if (adjustable) device_.write(static_cast<Control>(control), value);
  written_[control] = value;
}

void SensorControl::preset(const ControlValues& values) {
  for (size_t control = 0; control < control_count; ++control) write_one(control, values[control]);
  buffers_to_wait_ = {};
}

void SensorControl::write(const ControlValues& values) {
  for (size_t control = 0; control < control_count; ++control) {
    if (values[control] == written_[control]) continue;
    write_one(control, values[control]);
    buffers_to_wait_[control] = delays_[control] - 1;
  }
}

void SensorControl::count_buffer() {
  for (int32_t& left : buffers_to_wait_) left = std::max(left - 1, 0);
}

bool SensorControl::is_ready_for(const ControlValues& wanted) const {
  for (size_t control = 0; control < control_count; ++control) {
    const bool in_effect = written_[control] == wanted[control] && buffers_to_wait_[control] == 0;
    if (delays_[control] > 1 && !in_effect) return false;
  }
  return true;
}

ControlValues SensorControl::looking_ahead(const ControlValues& wanted,
                                           const ControlValues& upcoming) const {
  ControlValues values = wanted;
  for (size_t control = 0; control < control_count; ++control) {
    if (delays_[control] > 1) values[control] = upcoming[control];
  }
  return values;
}

}  // namespace ipuemu::hal
