#pragma once

#include "camera/sensor/module_power.h"
#include "platform/i2c/bus.h"

namespace ipuemu {

/// A Dongwoon DW9714 voice-coil driver and the lens that it moves. It runs on the module's avdd.
class Dw9714 : public I2cTarget {
 public:
  static constexpr uint16_t largest_position = 1023;
  /// Assumed: linear from infinity at rest to about 8 cm.
  static constexpr double dioptres_at_largest = 12;

  Dw9714(const BlockName& name, Simulation& simulation, ModulePower& power);

  double focus_dioptres() const { return dioptres_at_largest * position_ / largest_position; }

  bool acknowledge() override;
  bool receive(std::span<const uint8_t> bytes) override;
  uint8_t send() override;
  void end_sending() override { low_byte_next_ = false; }

 private:
  void on_reset() override;
  void take(uint16_t word);

  ModulePower& power_;
  uint16_t word_ = 0;
  uint16_t position_ = 0;
  bool jammed_ = false;
  bool unlocked_ = false;
  bool low_byte_next_ = false;

  TraceEvent move_event_{*this, "lens.move", EventKind::access, "A lens was told to move"};
  FaultPoint nak_{*this, "lens.nak", "The lens driver does not acknowledge a transfer"};
  FaultPoint stuck_{*this, "lens.stuck", "The lens stays where it is until it loses power"};
  Probe position_probe_{*this, "lens.position", "Where the lens is, from 0 (infinity) to 1023",
                        [this] { return position_; }};
};

}  // namespace ipuemu
