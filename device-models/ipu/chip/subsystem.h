#pragma once

#include "ipu/buttress/power_domain.h"
#include "ipu/cell/cell.h"
#include "ipu/mmu/mmu.h"

namespace ipuemu {

/// What ISYS and PSYS have in common: a power domain's worth of MMUs and a microcontroller.
class Subsystem : public Block {
 public:
  virtual Cell& cell() = 0;
  /// The first is the one that the firmware reads through.
  virtual Mmu& mmu(size_t index) = 0;

 protected:
  /// `name` also starts the names of its probes.
  Subsystem(const BlockName& name, Simulation& simulation, PowerDomain& domain);

  /// Fails a check for whatever the driver should have stopped before it switched off.
  virtual void before_power_off() { cell().expect_stopped(); }
  virtual void on_firmware_stopped() {}

 private:
  Probe mapped_pages_;
  Probe firmware_running_;
};

}  // namespace ipuemu
