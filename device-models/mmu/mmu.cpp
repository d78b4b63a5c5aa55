#include "mmu/mmu.h"

#include "buttress/power_domain.h"

namespace ipuemu {
namespace {

constexpr uint32_t block_size = 0x1000;
constexpr uint32_t page_fault_cause = bit(0);  // Assumed.

/// Whether the blocks start in order. The last streams may be left without one.
bool in_order(const RegisterFile& blocks, unsigned streams) {
  for (unsigned stream = 1; stream < streams; ++stream) {
    if (blocks.at(4 * stream) < blocks.at(4 * (stream - 1))) return false;
  }
  return blocks.at(4) > blocks.at(0);
}

}  // namespace

Mmu::Mmu(const BlockName& name, Simulation& simulation, const MmuLayout& layout,
         PciFunction& function)
    : RegisterBlock(name, simulation),
      layout_(layout),
      zlx_(fmt::format("{}_ZLX", layout.name).c_str(), simulation),
      uao_(fmt::format("{}_UAO", layout.name).c_str(), simulation),
      translator_("tlb", simulation, function, invalidate_0_.full_name()) {}

void Mmu::map_into(MmioBus& bus, PowerDomain& domain) {
  bus.map(layout_.base, block_size, *this, domain.gate(*this));
  bus.map(layout_.zlx, block_size, zlx_, domain.gate(zlx_));
  bus.map(layout_.uao, block_size, uao_, domain.gate(uao_));
}

void Mmu::invalidate(uint64_t streams) {
  invalidating_.set(invalidate_stuck_.fires() ? 1 : 0);
  // The streams share one TLB here, so it empties once each of them has been invalidated.
  const uint64_t all = (uint64_t{1} << layout_.streams) - 1;
  invalidated_streams_ |= streams;
  if ((invalidated_streams_ & all) != all) return;
  invalidated_streams_ = 0;
  translator_.invalidate();
}

std::string Mmu::missing_setup() const {
  for (const Register* reg : {&root_, &info_, &refill_, &axi_pool_}) {
    if (reg->value() == 0) return reg->full_name() + " is 0";
  }
  if (!in_order(l1_blocks_, layout_.streams)) return "its L1_BLOCK table is empty or out of order";
  if (!in_order(l2_blocks_, layout_.streams)) return "its L2_BLOCK table is empty or out of order";
  if (planes_.at(0) == 0) return "its plane table (UAO) is empty";
  return {};
}

std::optional<DmaBuffer> Mmu::translate(const Transfer& transfer) {
  if (const std::string missing = missing_setup(); !missing.empty()) {
    not_set_up_.fail(
        "{} needs IOVA {:#x} through {}, but {}.\n"
        "Set up every MMU of a domain each time that it powers up.",
        transfer.agent, transfer.address.value, basename(), missing);
    return std::nullopt;
  }
  std::optional<DmaBuffer> buffer = translator_.translate(transfer);
  if (!buffer) irq_cause_.set(irq_cause_.value() | page_fault_cause);
  return buffer;
}

std::optional<DmaBuffer> Mmu::translate_mapped(const Transfer& transfer) {
  std::optional<DmaBuffer> buffer = translate(transfer);
  if (buffer && buffer->hit_scratch_page) return std::nullopt;
  return buffer;
}

bool Mmu::read_memory(const char* agent, Iova address, std::span<std::byte> data) {
  const auto buffer =
      translate_mapped({agent, address, static_cast<uint32_t>(data.size()), Direction::read});
  if (buffer) buffer->read(0, data);
  return buffer.has_value();
}

bool Mmu::write_memory(const char* agent, Iova address, std::span<const std::byte> data) {
  const auto buffer =
      translate_mapped({agent, address, static_cast<uint32_t>(data.size()), Direction::write});
  if (buffer) buffer->write(0, data);
  return buffer.has_value();
}

}  // namespace ipuemu
