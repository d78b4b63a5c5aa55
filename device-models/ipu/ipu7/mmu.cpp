#include "ipu/ipu7/mmu.h"

#include "ipu/buttress/power_domain.h"

namespace ipuemu {
namespace {

constexpr uint32_t block_size = 0x1000;
constexpr uint32_t page_fault_cause = bit(0);  // Assumed.

}  // namespace

Ipu7Mmu::Ipu7Mmu(const BlockName& name, Simulation& simulation, const MmuLayout& layout,
                 PciFunction& function)
    : Mmu(name, simulation, function, layout.streams, "INVALIDATE_0"),
      layout_(layout),
      zlx_(fmt::format("{}_ZLX", layout.name).c_str(), simulation),
      uao_(fmt::format("{}_UAO", layout.name).c_str(), simulation) {}

void Ipu7Mmu::map_into(MmioBus& bus, PowerDomain& domain) {
  bus.map(layout_.base, block_size, *this, domain.gate(*this));
  bus.map(layout_.zlx, block_size, zlx_, domain.gate(zlx_));
  bus.map(layout_.uao, block_size, uao_, domain.gate(uao_));
}

void Ipu7Mmu::begin_invalidation(uint64_t streams) {
  invalidating_.set(invalidate_stuck_.fires() ? 1 : 0);
  invalidate(streams);
}

std::string Ipu7Mmu::missing_setup() const {
  for (const Register* reg : {&root_, &info_, &refill_, &axi_pool_}) {
    if (reg->value() == 0) return reg->full_name() + " is 0";
  }
  if (std::string why = misplaced_blocks(l1_blocks_, l2_blocks_); !why.empty()) return why;
  // One plane may rightly lead to TLB 0.
  if (planes_.at(0) == 0 && planes_.at(4) == 0) return "its plane table (UAO) is empty";
  return {};
}

void Ipu7Mmu::on_page_fault() { irq_cause_.set(irq_cause_.value() | page_fault_cause); }

}  // namespace ipuemu
