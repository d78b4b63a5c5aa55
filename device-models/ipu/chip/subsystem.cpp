#include "ipu/chip/subsystem.h"

namespace ipuemu {

Subsystem::Subsystem(const BlockName& name, Simulation& simulation, PowerDomain& domain)
    : Block(name, simulation),
      mapped_pages_(*this, fmt::format("{}.mapped-pages", basename()),
                    "How many pages the subsystem's page table maps",
                    [this] { return int64_t(mmu(0).translator().count_mapped_pages()); }),
      firmware_running_(*this, fmt::format("{}.firmware-running", basename()),
                        "1 while the subsystem's firmware runs",
                        [this] { return cell().firmware_running() ? 1 : 0; }) {
  domain.on_power_loss([this](bool requested) {
    if (requested) before_power_off();
    reset();
  });
}

}  // namespace ipuemu
