#include "ipu/ipu6/subsystem.h"

namespace ipuemu {

Ipu6Subsystem::Ipu6Subsystem(const BlockName& name, Simulation& simulation, const Chip& chip,
                             const Description& description)
    : Subsystem(name, simulation, description.domain) {
  for (const Ipu6Mmu::Layout& layout : description.mmus) {
    Ipu6Mmu& unit = mmus_.emplace_back(layout.name, simulation, layout, chip.function);
    const auto gate = [this, layout, &domain = description.domain,
                       tolerant = description.tolerates_early_mmu_setup,
                       powered = description.domain.gate(unit)](const Access& access) {
      const bool sets_up = access.is_write && access.offset != layout.base;
      if (!tolerant || !sets_up || !domain.off()) return powered(access);
      lost_setup_("{}, BAR0 {:#x}", layout.name, access.offset);
      return false;
    };
    chip.bus.map(layout.base, Ipu6Mmu::size, unit, gate);
  }
  cell_.emplace(fmt::format("{}_SPC", description.cell.prefix).c_str(), simulation,
                description.cell, description.firmware, mmus_.back(),
                Cell::Wiring{chip.bus, description.domain, chip.cse, mmus_.front(), mmus_.front(),
                             [this](bool /*level*/) { on_firmware_signal(); },
                             [this](bool /*crashed*/) { on_firmware_stopped(); }});
}

}  // namespace ipuemu
