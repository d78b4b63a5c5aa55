#include "ipu/ipu7/subsystem.h"

#include "ipu/ipu7/buttress.h"

namespace ipuemu {

Ipu7Subsystem::Ipu7Subsystem(const BlockName& name, Simulation& simulation, const Chip& chip,
                             const Description& description)
    : Subsystem(name, simulation, description.domain) {
  for (const MmuLayout& layout : description.mmus) {
    mmus_.emplace_back(layout.name, simulation, layout, chip.function)
        .map_into(chip.bus, description.domain);
  }
  InterruptController& interrupts = chip.buttress.interrupts();
  cell_.emplace(
      fmt::format("{}_UCX", description.cell.prefix).c_str(), simulation, description.cell,
      description.firmware,
      Cell::Wiring{chip.bus, description.domain, chip.cse, mmus_[0], mmus_[1],
                   interrupts.input(description.interrupt),
                   [this, &interrupts, fatal = description.fatal_interrupt](bool crashed) {
                     if (crashed) interrupts.raise(fatal);
                     on_firmware_stopped();
                   }});
}

}  // namespace ipuemu
