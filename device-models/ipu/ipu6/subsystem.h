#pragma once

#include <deque>

#include "ipu/chip/subsystem.h"
#include "ipu/ipu6/cell.h"
#include "ipu/ipu6/mmu.h"
#include "ipu/ipu6/variant.h"

namespace ipuemu {

class Ipu6Buttress;

/// The MMUs and the microcontroller of the IPU6's ISYS or PSYS.
class Ipu6Subsystem : public Subsystem {
 public:
  /// The rest of the chip.
  struct Chip {
    const Ipu6Variant& variant;
    PciFunction& function;
    MmioBus& bus;
    Ipu6Buttress& buttress;
    Cse& cse;
  };

  struct Description {
    Ipu6Cell::Layout cell;
    /// The firmware's first, and the one that fetches code last.
    std::span<const Ipu6Mmu::Layout> mmus;
    PowerDomain& domain;
    const IpufwFirmware* firmware;
  };

  Ipu6Subsystem(const BlockName& name, Simulation& simulation, const Chip& chip,
                const Description& description);

  Cell& cell() override { return *cell_; }
  Mmu& mmu(size_t index) override { return mmus_.at(index); }

 protected:
  virtual void on_firmware_signal() {}
  virtual bool harmless_while_off(const Ipu6Mmu::Layout&, const Access&) { return false; }

 private:
  std::deque<Ipu6Mmu> mmus_;
  std::optional<Ipu6Cell> cell_;
};

}  // namespace ipuemu
