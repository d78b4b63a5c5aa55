#include "ipu/ipu6/subsystem.h"

namespace ipuemu {

Ipu6Subsystem::Ipu6Subsystem(const BlockName& name, Simulation& simulation, const Chip& chip,
                             const Description& description)
    : Subsystem(name, simulation, description.domain) {
  for (const Ipu6Mmu::Layout& layout : description.mmus) {
    Ipu6Mmu& unit = mmus_.emplace_back(layout.name, simulation, layout, chip.function);
    const auto harmless = [this, &layout](const Access& access) {
      return harmless_while_off(layout, access);
    };
    chip.bus.map(layout.base, Ipu6Mmu::size, unit, description.domain.gate(unit, harmless));
  }
  cell_.emplace(fmt::format("{}_SPC", description.cell.prefix).c_str(), simulation,
                description.cell, description.firmware, mmus_.back(),
                Cell::Wiring{chip.bus, description.domain, chip.cse, mmus_.front(), mmus_.front(),
                             [this](bool /*level*/) { on_firmware_signal(); },
                             [this](bool /*crashed*/) { on_firmware_stopped(); }});
}

}  // namespace ipuemu
