#pragma once

#include "ipu/ipu7/variant.h"
#include "ipu/mmu/mmu.h"

namespace ipuemu {

class PowerDomain;

/// One of the IPU7's MMUs, with the prefetcher and the plane table in front of it.
class Ipu7Mmu : public Mmu {
 public:
  Ipu7Mmu(const BlockName& name, Simulation& simulation, const MmuLayout& layout,
          PciFunction& function);

  void map_into(MmioBus& bus, PowerDomain& domain);

 private:
  std::string missing_setup() const override;
  void on_page_fault() override;
  void begin_invalidation(uint64_t streams);

  MmuLayout layout_;

  Register invalidate_0_{
      *this, "INVALIDATE_0", 0x00, {.writable = 0, .on_write = [this](uint32_t set) {
                                      begin_invalidation(set);
                                    }}};
  Register invalidate_1_{
      *this, "INVALIDATE_1", 0x04, {.writable = 0, .on_write = [this](uint32_t set) {
                                      begin_invalidation(uint64_t{set} << 32);
                                    }}};
  Register root_{
      *this, "PAGE_TABLE_BASE", 0x08, {.writable = bits(26, 0), .on_write = [this](auto) {
                                         translator().set_root(PageFrame{root_.value()});
                                       }}};
  Register info_{*this, "USER_INFO_BITS", 0x0c};
  Register refill_{*this, "AXI_REFILL_IF_ID", 0x10};
  Register collapse_{*this, "COLLAPSE_ENABLE_BITMAP", 0x18};
  Register arbiter_{*this, "AT_SP_ARB_CFG", 0x20};
  Register invalidation_status_{*this, "INVALIDATION_STATUS", 0x24, {.writable = 0}};
  Field invalidating_{invalidation_status_, "BUSY", bit(0)};
  Register irq_mask_{*this, "IRQ_MASK", 0x2c};
  Register irq_enable_{*this, "IRQ_ENABLE", 0x30};
  Register irq_clear_{*this, "IRQ_CLEAR", 0x38, {.writable = 0, .on_write = [this](uint32_t set) {
                                                   irq_cause_.set(irq_cause_.value() & ~set);
                                                 }}};
  Register irq_cause_{*this, "IRQ_CAUSE", 0x3c, {.writable = 0}};
  // Where each stream's share of the two TLB levels starts.
  RegisterFile l1_blocks_{*this, "L1_BLOCK", 0x54, 4 * layout_.streams};
  RegisterFile l2_blocks_{*this, "L2_BLOCK", 0x54 + 4 * layout_.streams, 4 * layout_.streams};

  RegisterBlock zlx_;
  Register axi_pool_{zlx_, "AXI_POOL", 0x0};
  RegisterFile prefetch_{zlx_, "CONFIG", 0x4, 0x904};
  RegisterBlock uao_;
  RegisterFile planes_{uao_, "PLANE_TO_TLB", 0x0, 0x100};

  FaultPoint invalidate_stuck_{*this, "mmu.invalidate-stuck", "A TLB invalidation never finishes"};
};

}  // namespace ipuemu
