#include "ipu/mmu/mmu.h"

#include <algorithm>

namespace ipuemu {
namespace {

/// Whether the blocks start in order. The last streams may be left without one.
bool in_order(const RegisterFile& blocks, unsigned streams) {
  for (unsigned stream = 1; stream < streams; ++stream) {
    if (blocks.at(4 * stream) < blocks.at(4 * (stream - 1))) return false;
  }
  return blocks.at(4) > blocks.at(0);
}

}  // namespace

Mmu::Mmu(const BlockName& name, Simulation& simulation, PciFunction& function, unsigned streams,
         const char* invalidate_register)
    : RegisterBlock(name, simulation),
      streams_(streams),
      translator_("tlb", simulation, function,
                  fmt::format("{}.{}", basename(), invalidate_register)) {}

void Mmu::invalidate(uint64_t streams) {
  // The streams share one TLB here, so it empties once each of them has been invalidated.
  const uint64_t all = (uint64_t{1} << std::max(streams_, 1U)) - 1;
  invalidated_streams_ |= streams;
  if ((invalidated_streams_ & all) != all) return;
  invalidated_streams_ = 0;
  translator_.invalidate();
}

std::string Mmu::misplaced_blocks(const RegisterFile& level_1, const RegisterFile& level_2) const {
  if (streams_ == 0) return {};
  if (!in_order(level_1, streams_)) return "its L1_BLOCK table is empty or out of order";
  if (!in_order(level_2, streams_)) return "its L2_BLOCK table is empty or out of order";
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
  if (!buffer) on_page_fault();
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
