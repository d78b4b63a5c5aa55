#pragma once

#include "ipu/mmu/mmu.h"

namespace ipuemu {

/// One of the IPU6's MMUs.
class Ipu6Mmu : public Mmu {
 public:
  struct Layout {
    const char* name;
    uint32_t base;
    unsigned streams;  ///< None in the MMU that fetches code.
    uint32_t info;     ///< Where its requests must be sent.
  };

  static constexpr uint32_t size = 0x500;
  static constexpr uint32_t to_primary_bus = bit(9);

  Ipu6Mmu(const BlockName& name, Simulation& simulation, const Layout& layout,
          PciFunction& function);

 private:
  std::string missing_setup() const override;

  Layout layout_;
  Register invalidate_{*this,
                       "TLB_INVALIDATE",
                       0x0,
                       {.writable = 0, .on_write = [this](uint32_t set) { invalidate(set); }}};
  Register root_{*this, "L1_PHYS", 0x4, {.writable = bits(26, 0), .on_write = [this](auto) {
                                           translator().set_root(PageFrame{root_.value()});
                                         }}};
  Register info_{*this, "INFO", 0x8};
  // Where each stream's share of the two TLB levels starts.
  RegisterFile l1_blocks_{*this, "L1_BLOCK", 0xc, 4 * layout_.streams};
  RegisterFile l2_blocks_{*this, "L2_BLOCK", 0xc + 4 * layout_.streams, 4 * layout_.streams};
};

}  // namespace ipuemu
