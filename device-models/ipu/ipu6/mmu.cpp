#include "ipu/ipu6/mmu.h"

namespace ipuemu {

Ipu6Mmu::Ipu6Mmu(const BlockName& name, Simulation& simulation, const Layout& layout,
                 PciFunction& function)
    : Mmu(name, simulation, function, layout.streams, "TLB_INVALIDATE"), layout_(layout) {}

std::string Ipu6Mmu::missing_setup() const {
  if (root_.value() == 0) return root_.full_name() + " is 0";
  if ((info_.value() & to_primary_bus) != layout_.info) {
    return fmt::format("{} = {:#x} sends its requests to the wrong bus", info_.full_name(),
                       info_.value());
  }
  return misplaced_blocks(l1_blocks_, l2_blocks_);
}

}  // namespace ipuemu
