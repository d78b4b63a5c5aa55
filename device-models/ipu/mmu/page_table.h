#pragma once

#include <optional>
#include <vector>

#include "core/guest_memory.h"
#include "ipu/mmu/dma_buffer.h"

namespace ipuemu {

enum class PageFrame : uint32_t {};

constexpr BusAddress address_of(PageFrame frame) {
  return {uint64_t{to_number(frame)} * ipu_page_size};
}

/// A view of a two-level table in guest memory: 1,024 entries a level, each a page frame number.
/// Make one for each burst of look-ups.
///
/// Entries have no valid bit. Drivers point unused ones at a scratch page, and never use IOVA 0, so
/// whatever IOVA 0 leads to is taken for that page.
class PageTable {
 public:
  PageTable(const GuestMemory& memory, PageFrame root);

  /// None if a level of the table is not in guest memory.
  std::optional<PageFrame> entry(Iova address) const;
  bool is_scratch(PageFrame frame) const { return frame == scratch_ || frame == PageFrame{}; }
  /// The page behind an address, unless that is the scratch page.
  std::optional<PageFrame> mapping(Iova address) const;
  std::vector<PageFrame> mapped_pages() const;

 private:
  std::optional<PageFrame> read_entry(PageFrame table, uint32_t index) const;

  const GuestMemory& memory_;
  PageFrame root_;
  std::optional<PageFrame> scratch_;
};

}  // namespace ipuemu
