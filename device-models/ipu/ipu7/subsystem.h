#pragma once

#include <deque>

#include "ipu/chip/subsystem.h"
#include "ipu/ipu7/cell.h"
#include "ipu/ipu7/mmu.h"

namespace ipuemu {

class Ipu7Buttress;

/// The MMUs and the microcontroller of the IPU7's ISYS or PSYS.
class Ipu7Subsystem : public Subsystem {
 public:
  /// The rest of the chip.
  struct Chip {
    const Ipu7Variant& variant;
    PciFunction& function;
    MmioBus& bus;
    Ipu7Buttress& buttress;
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

  Ipu7Subsystem(const BlockName& name, Simulation& simulation, const Chip& chip,
                const Description& description);

  Ipu7Cell& cell() override { return *cell_; }
  /// In the order of MmuLayouts.
  Ipu7Mmu& mmu(size_t index) override { return mmus_.at(index); }

 private:
  std::deque<Ipu7Mmu> mmus_;
  std::optional<Ipu7Cell> cell_;
};

}  // namespace ipuemu
