#pragma once

#include <deque>

#include "core/register.h"
#include "platform/pci/identity.h"

namespace ipuemu {

/// A type 0 configuration header and its capabilities.
class ConfigSpace : public RegisterBlock {
 public:
  struct Events {
    std::function<void()> command_changed;
    std::function<void(bool d0)> power_state_changed;
    std::function<void()> function_level_reset;
  };

  ConfigSpace(const BlockName& name, Simulation& simulation, const PciIdentity& identity,
              Events events);

  bool memory_enabled() const { return bool(memory_); }
  bool bus_master() const { return bool(bus_master_); }
  bool intx_disabled() const { return bool(intx_disable_); }
  bool in_d0() const { return !power_state_ || power_state_->value() == 0; }
  void set_intx_status(bool pending) { intx_status_.set(pending ? 1 : 0); }

 private:
  void add(std::string name, uint32_t offset, Register::Spec spec);
  void add_bars(const PciIdentity& identity);
  void add_capabilities(const PciIdentity& identity);
  void add_express(uint32_t at, uint32_t header);
  void add_power(uint32_t at, uint32_t header);
  void add_msi(uint32_t at, uint32_t header);

  Events events_;
  Register command_{*this, "COMMAND_STATUS", 0x04, {.reset = bit(20), .writable = 0x0546}};
  Field memory_{command_, "MEMORY", bit(1)};
  Field bus_master_{command_, "BUS_MASTER", bit(2), [this] { events_.command_changed(); }};
  Field intx_disable_{command_, "INTX_DISABLE", bit(10), [this] { events_.command_changed(); }};
  Field intx_status_{command_, "INTX_STATUS", bit(19), read_only};
  std::deque<Register> declared_;
  std::optional<Field> power_state_;
  RegisterFile reserved_;
};

}  // namespace ipuemu
