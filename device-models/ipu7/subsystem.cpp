#include "ipu7/subsystem.h"

#include "buttress/buttress.h"

namespace ipuemu {

Subsystem::Subsystem(const BlockName& name, Simulation& simulation, const Chip& chip,
                     const Description& description)
    : Block(name, simulation),
      mapped_pages_(*this, fmt::format("{}.mapped-pages", basename()),
                    "How many pages the subsystem's page table maps",
                    [this] { return int64_t(mmu(0).translator().count_mapped_pages()); }),
      firmware_running_(*this, fmt::format("{}.firmware-running", basename()),
                        "1 while the subsystem's firmware runs",
                        [this] { return cell_->firmware_running() ? 1 : 0; }) {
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
  description.domain.on_power_loss([this](bool requested) {
    if (requested) before_power_off();
    reset();
  });
}

}  // namespace ipuemu
