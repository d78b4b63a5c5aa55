#pragma once

#include "platform/devices.h"

namespace ipuemu::hal {

/// Writes the sensor's and the lens's controls, and knows when each takes effect. It counts in
/// buffers: however many frames are dropped, a later buffer gets a later frame.
class SensorControl {
 public:
  SensorControl(CaptureDevice& device, const ModeReport& report, const ControlValues& delays)
      : device_(device), ranges_(report.ranges), delays_(delays) {}

  const ControlValues& written() const { return written_; }
  const ControlValues& delays() const { return delays_; }

  /// Before stream-on, when values hold from the first frame.
  void preset(const ControlValues& values);
  void write(const ControlValues& values);
  void count_buffer();

  /// Whether the next buffer gets `wanted`, once the controls that act at once are written.
  bool is_ready_for(const ControlValues& wanted) const;
  /// The controls that act at once from `wanted`, and the slower ones from `upcoming`.
  ControlValues looking_ahead(const ControlValues& wanted, const ControlValues& upcoming) const;

 private:
  void write_one(size_t control, int32_t value);

  CaptureDevice& device_;
  std::array<ControlRange, control_count> ranges_;
  ControlValues delays_;
  ControlValues written_{};
  ControlValues buffers_to_wait_{};
};

}  // namespace ipuemu::hal
