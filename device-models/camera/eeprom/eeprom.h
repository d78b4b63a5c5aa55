#pragma once

#include "camera/sensor/module_power.h"
#include "platform/i2c/bus.h"

namespace ipuemu {

/// A write-protected 24C64 in a camera module. It runs on the module's dovdd.
class Eeprom : public I2cTarget {
 public:
  static constexpr size_t size = 8192;

  /// What `contents` does not fill is erased.
  Eeprom(const BlockName& name, Simulation& simulation, const ModulePower& power,
         std::vector<uint8_t> contents);

  bool acknowledge() override;
  bool receive(std::span<const uint8_t> bytes) override;
  uint8_t send() override;
  void end_sending() override;

 private:
  const ModulePower& power_;
  std::vector<uint8_t> contents_;
  size_t pointer_ = 0;
  size_t sent_ = 0;

  TraceEvent read_event_{*this, "eeprom.read", EventKind::access, "A module's EEPROM was read"};
  FaultPoint nak_{*this, "eeprom.nak", "The module's EEPROM does not acknowledge a transfer"};
  FaultPoint corrupt_{*this, "eeprom.corrupt", "The first byte of a read has its lowest bit wrong"};
};

}  // namespace ipuemu
