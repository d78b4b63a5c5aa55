#include "ipu/mmu/page_table.h"

#include <array>

namespace ipuemu {
namespace {

constexpr uint32_t entries_per_table = 1024;
constexpr uint32_t frame_mask = bits(26, 0);  // The IPU drives 39 address bits.

}  // namespace

PageTable::PageTable(const GuestMemory& memory, PageFrame root) : memory_(memory), root_(root) {
  scratch_ = entry(Iova{0});
}

std::optional<PageFrame> PageTable::read_entry(PageFrame table, uint32_t index) const {
  uint32_t entry = 0;
  if (!memory_.read(address_of(table) + uint64_t{index} * sizeof entry,
                    std::as_writable_bytes(std::span(&entry, 1)))) {
    return std::nullopt;
  }
  return PageFrame{entry & frame_mask};
}

std::optional<PageFrame> PageTable::entry(Iova address) const {
  const uint32_t page = address.value / ipu_page_size;
  const std::optional<PageFrame> second_level = read_entry(root_, page / entries_per_table);
  if (!second_level) return std::nullopt;
  return read_entry(*second_level, page % entries_per_table);
}

std::optional<PageFrame> PageTable::mapping(Iova address) const {
  const std::optional<PageFrame> frame = entry(address);
  return frame && !is_scratch(*frame) ? frame : std::nullopt;
}

std::vector<PageFrame> PageTable::mapped_pages() const {
  std::vector<PageFrame> pages;
  const std::optional<PageFrame> scratch_table = read_entry(root_, 0);
  for (uint32_t index = 1; index < entries_per_table; ++index) {
    const std::optional<PageFrame> table = read_entry(root_, index);
    std::array<uint32_t, entries_per_table> entries{};
    if (!table || table == scratch_table ||
        !memory_.read(address_of(*table), std::as_writable_bytes(std::span(entries)))) {
      continue;
    }
    for (const uint32_t entry : entries) {
      if (const PageFrame frame{entry & frame_mask}; !is_scratch(frame)) pages.push_back(frame);
    }
  }
  return pages;
}

}  // namespace ipuemu
