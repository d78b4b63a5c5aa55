#pragma once

#include <deque>

#include "cell/cell.h"
#include "mmu/mmu.h"

namespace ipuemu {

class Buttress;

/// What ISYS and PSYS have in common: a power domain's worth of MMUs and a microcontroller.
class Subsystem : public Block {
 public:
  /// The rest of the chip.
  struct Chip {
    const Ipu7Variant& variant;
    PciFunction& function;
    MmioBus& bus;
    Buttress& buttress;
    Cse& cse;
  };

  struct Description {
    CellLayout cell;
    const MmuLayouts& mmus;
    PowerDomain& domain;
    uint32_t interrupt;        ///< In the buttress.
    uint32_t fatal_interrupt;  ///< In the buttress.
    const IpufwFirmware* firmware;
  };

  /// `name` also starts the names of its probes.
  Subsystem(const BlockName& name, Simulation& simulation, const Chip& chip,
            const Description& description);

  Cell& cell() { return *cell_; }
  /// In the order of MmuLayouts.
  Mmu& mmu(size_t index) { return mmus_.at(index); }

 protected:
  /// Fails a check for whatever the driver should have stopped before it switched off.
  virtual void before_power_off() { cell_->expect_stopped(); }
  virtual void on_firmware_stopped() {}

 private:
  std::deque<Mmu> mmus_;
  std::optional<Cell> cell_;
  Probe mapped_pages_;
  Probe firmware_running_;
};

}  // namespace ipuemu
