#include "camera/sensor/module_power.h"

#include <algorithm>

namespace ipuemu {
namespace {

using Pins = std::bitset<module_pin_names.size()>;

constexpr Pins only(ModulePin pin) { return bit(to_number(pin)); }

const Pins supplies =
    only(ModulePin::dovdd) | only(ModulePin::avdd) | only(ModulePin::dvdd) | only(ModulePin::clock);
const Pins needed = supplies | only(ModulePin::reset);

std::string names(Pins pins) {
  std::string text;
  for (size_t pin = 0; pin < pins.size(); ++pin) {
    if (pins[pin]) text += fmt::format("{}{}", text.empty() ? "" : ", ", module_pin_names[pin]);
  }
  return text;
}

}  // namespace

ModulePower::ModulePower(const BlockName& name, Simulation& simulation, const Wiring& wiring)
    : Block(name, simulation), wiring_(wiring) {
  for (const ModulePin pin : wiring.switched) switched_ |= only(pin);
  driven_ = needed & ~switched_;
}

void ModulePower::on_reset() {
  driven_ = needed & ~switched_;
  stuck_.reset();
  accessed_ = false;
  notify();
}

bool ModulePower::sensor_runs() const { return (levels() & needed) == needed; }

void ModulePower::drive(ModulePin pin, bool high) {
  pin_event_("{} {}", names(only(pin)), high ? "high" : "low");
  if (!wiring_.misdescribed) check_order(pin, high);
  driven_.set(to_number(pin), high);
  if ((driven_ & needed) != needed) {
    stuck_.reset();
    accessed_ = false;
  } else if (pin != ModulePin::privacy_led && rail_stuck_.fires()) {
    stuck_.set(std::min(rail_stuck_.value_or(1), to_number(ModulePin::dvdd)));
  }
  notify();
}

void ModulePower::check_order(ModulePin pin, bool high) const {
  if ((switched_ & only(ModulePin::reset)).none()) return;
  const Pins missing = supplies & ~driven_;
  if (pin == ModulePin::reset && high && missing.any() && wiring_.needs_reset_at_power_up) {
    sequence_.fail(
        "Reset was released while these are off: {}.\n"
        "Enable the regulators and the clock first, then release reset.",
        names(missing));
  }
  if (!high && (only(pin) & supplies).any() && (driven_ & needed) == needed) {
    sequence_.fail(
        "{} was switched off while the sensor was out of reset.\n"
        "Assert reset first, then disable the regulators and the clock.",
        names(only(pin)));
  }
}

void ModulePower::notify() const {
  for (const auto& listener : listeners_) listener();
}

void ModulePower::report_access_while_off() const {
  const std::string low = names(needed & ~levels());
  if (stuck_.any() || wiring_.misdescribed) {
    off_event_("no answer, because these pins are low: {}", low);
  } else {
    unpowered_.fail(
        "The sensor was addressed over I2C while these pins are low: {}.\n"
        "Power it up first: hold a runtime PM reference around every register access.",
        low);
  }
}

void ModulePower::audit_idle() {
  const Pins on = driven_ & switched_ & ~only(ModulePin::reset);
  if (on.none() || wiring_.misdescribed || (wiring_.switched_by_firmware && !accessed_)) return;
  left_powered_.fail(
      "No client uses the camera, but these pins are still high: {}.\n"
      "Drop the runtime PM reference at stream-off and on every error path.",
      names(on));
}

}  // namespace ipuemu
