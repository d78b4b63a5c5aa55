#pragma once

#include <bitset>

#include "camera/sensor/pins.h"
#include "core/block.h"

namespace ipuemu {

/// The rails, clock and reset of one camera module. A high pin is on, and a high reset is released.
class ModulePower : public Block {
 public:
  struct Wiring {
    std::vector<ModulePin> switched{};  ///< The others are tied so that the module runs.
    /// The sensor has no power-on reset of its own.
    bool needs_reset_at_power_up = false;
    /// ACPI switches the pins. The kernel may then leave them high after a system resume, until the
    /// camera's next use.
    bool switched_by_firmware = false;
    /// The board's firmware describes a pin wrongly, so no driver can keep the rules.
    bool misdescribed = false;
  };

  ModulePower(const BlockName& name, Simulation& simulation, const Wiring& wiring);

  void drive(ModulePin pin, bool high);
  /// `listener` runs after every change of a pin.
  void on_change(std::function<void()> listener) { listeners_.push_back(std::move(listener)); }

  bool is_on(ModulePin pin) const { return levels()[to_number(pin)]; }
  bool sensor_runs() const;
  /// A driver has talked to the sensor, so it knows that the power is on.
  void note_access() { accessed_ = true; }
  /// Tells why the sensor cannot answer, as a finding if the driver is to blame.
  void report_access_while_off() const;
  void audit_idle() override;

 private:
  using Pins = std::bitset<module_pin_names.size()>;

  void on_reset() override;
  Pins levels() const { return driven_ & ~stuck_; }
  void check_order(ModulePin pin, bool high) const;
  void notify() const;

  Wiring wiring_;
  Pins switched_;
  Pins driven_;
  Pins stuck_;
  bool accessed_ = false;
  std::vector<std::function<void()>> listeners_;

  TraceEvent pin_event_{*this, "sensor.pin", EventKind::normal,
                        "A camera module's rail, clock, reset or privacy LED was switched"};
  TraceEvent off_event_{*this, "sensor.off", EventKind::error,
                        "A sensor was addressed while the board kept one of its pins low"};
  Check sequence_{*this, "sensor.power-sequence", Basis::assumed,
                  "A sensor is held in reset while its rails and clock come and go"};
  Check unpowered_{*this, "sensor.unpowered-access", Basis::required,
                   "A sensor is addressed only while it has power and clock and is out of reset"};
  Check left_powered_{*this, "sensor.left-powered", Basis::assumed,
                      "A camera that no client uses is powered off"};
  FaultPoint rail_stuck_{*this, "sensor.rail-stuck",
                         "At power-up, a rail stays off (`value`: 0 dovdd, 1 avdd, 2 dvdd; 1)"};
  Probe powered_{*this, "sensor.powered", "1 while the sensor has power and is out of reset",
                 [this] { return sensor_runs(); }};
  Probe led_{*this, "sensor.privacy-led", "1 while the camera's privacy LED is lit",
             [this] { return is_on(ModulePin::privacy_led); }};
};

}  // namespace ipuemu
