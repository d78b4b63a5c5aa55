#include "ipu/mmu/translator.h"

#include <algorithm>
#include <atomic>

#include "core/simulation.h"
#include "platform/pci/function.h"

namespace ipuemu {
namespace {

constexpr size_t most_watched_buffers = 64;
constexpr size_t most_warmed_pages = 1U << 16;
constexpr size_t pages_per_strip = 128;
constexpr uint64_t address_space_size = uint64_t{1} << 32;

const char* verb(const Transfer& transfer) {
  return transfer.direction == Direction::write ? "wrote" : "read";
}

/// Calls `visit` with the start of each page until it returns false. Addresses wrap.
template <class Visit>
bool for_each_page(const Transfer& transfer, Visit visit) {
  const uint64_t end = uint64_t{transfer.address.value} + transfer.size;
  for (uint64_t page = transfer.address.value & ~(ipu_page_size - 1); page < end;
       page += ipu_page_size) {
    if (!visit(Iova{static_cast<uint32_t>(page % address_space_size)})) return false;
  }
  return true;
}

}  // namespace

Translator::Translator(const BlockName& name, Simulation& simulation, PciFunction& function,
                       std::string invalidate_register)
    : Block(name, simulation),
      function_(function),
      invalidate_register_(std::move(invalidate_register)) {}

PageTable Translator::table() const { return {function_.memory(), root_}; }

void Translator::invalidate() {
  tlb_.clear();
  last_invalidation_ = now();
}

std::optional<DmaBuffer> Translator::translate(const Transfer& transfer) {
  if (!function_.bus_master()) {
    bus_master_.fail(
        "{} needs IOVA {:#x}, but the PCI function is no bus master.\n"
        "Call pci_set_master() before starting the hardware.",
        transfer.agent, transfer.address.value);
    return std::nullopt;
  }
  if (fault_.fires()) return std::nullopt;
  const PageTable walk = table();
  DmaBuffer buffer(transfer.address, transfer.size, function_.memory().tap());
  const bool whole = for_each_page(transfer, [&](Iova page) {
    const std::optional<PageFrame> frame = look_up(walk, transfer, page);
    const std::shared_ptr<std::byte> host =
        frame ? function_.memory().find(address_of(*frame), ipu_page_size,
                                        transfer.direction == Direction::write)
              : nullptr;
    if (host) {
      buffer.add_page(host);
      buffer.hit_scratch_page |= walk.is_scratch(*frame);
    } else {
      bad_entry_.fail(
          "{} {} IOVA {:#x}, but {} is not memory that the IPU can reach (first level at {:#x}).\n"
          "The base register and the entries hold page frame numbers of DMA-mapped memory.",
          transfer.agent, verb(transfer), page.value,
          frame ? fmt::format("its page, {:#x},", address_of(*frame).value) : "its page table",
          address_of(root_).value);
    }
    return host != nullptr;
  });
  if (!whole) return std::nullopt;
  return buffer;
}

std::optional<PageFrame> Translator::look_up(const PageTable& table, const Transfer& transfer,
                                             Iova page) {
  const std::optional<PageFrame> current = table.entry(page);
  const auto cached = tlb_.find(page.value);
  if (cached != tlb_.end() && cached->second != current) {
    stale_.fail(
        "{} {} IOVA {:#x} through a cached entry; the page table {}.\n"
        "Last invalidation: {} ({}). Invalidate after unmapping.",
        transfer.agent, verb(transfer), page.value,
        table.mapping(page) ? "now maps it to another page" : "no longer maps it",
        last_invalidation_ ? fmt::format("{:.6f} s", seconds(*last_invalidation_)) : "never",
        invalidate_register_);
    return cached->second;
  }
  if (!current) return std::nullopt;
  if (table.is_scratch(*current)) report_unmapped(transfer, page);
  if (cached == tlb_.end()) tlb_.emplace(page.value, *current);
  return current;
}

void Translator::report_unmapped(const Transfer& transfer, Iova page) {
  const uint32_t inside = page > transfer.address ? page.value - transfer.address.value : 0;
  unmapped_.fail("{} {} {} bytes at IOVA {:#x}, but the page table maps {}.\n{}", transfer.agent,
                 verb(transfer), transfer.size, transfer.address.value,
                 inside == 0 ? "nothing there" : fmt::format("only the first {}", inside),
                 inside == 0 ? "Give the IPU an IOVA, and keep it mapped until the IPU is done."
                             : "Make the buffer and its mapping large enough.");
}

bool Translator::expect_mapped(const Transfer& transfer) {
  const PageTable walk = table();
  return for_each_page(transfer, [&](Iova page) {
    if (walk.mapping(page)) return true;
    report_unmapped(transfer, page);
    return false;
  });
}

void Translator::watch_for_leak(Iova address, uint32_t size) {
  std::erase_if(watched_, [&](const Watched& other) { return other.first == address; });
  if (watched_.size() == most_watched_buffers) watched_.erase(watched_.begin());
  const PageTable walk = table();
  const Iova last = address + (size - 1);
  watched_.push_back({address, last, walk.mapping(address), walk.mapping(last)});
}

void Translator::audit_idle() {
  const PageTable walk = table();
  for (const Watched& buffer : watched_) {
    if (!buffer.first_frame || !buffer.last_frame) continue;
    if (walk.mapping(buffer.first) != buffer.first_frame &&
        walk.mapping(buffer.last) != buffer.last_frame) {
      continue;
    }
    leak_.fail(
        "The frame buffer at IOVA {:#x} is still mapped, though no camera is in use.\n"
        "Unmap all of a buffer before its pages are freed.",
        buffer.first.value);
  }
  watched_.clear();
}

size_t Translator::count_mapped_pages() const {
  return root_ == PageFrame{} ? 0 : table().mapped_pages().size();
}

WorkerPool::Job Translator::warm_up() const {
  std::vector<std::shared_ptr<std::byte>> pages;
  for (const PageFrame frame : table().mapped_pages()) {
    if (pages.size() == most_warmed_pages) break;
    auto page = function_.memory().find(address_of(frame), ipu_page_size, true);
    if (page) pages.push_back(std::move(page));
  }
  const size_t strips = (pages.size() + pages_per_strip - 1) / pages_per_strip;
  return simulation().workers().submit(
      strips,
      [pages = std::move(pages)](size_t strip) {
        const size_t end = std::min(pages.size(), (strip + 1) * pages_per_strip);
        for (size_t index = strip * pages_per_strip; index < end; ++index) {
          // A write that changes nothing, whatever the guest does meanwhile.
          std::atomic_ref(*reinterpret_cast<uint8_t*>(pages[index].get())).fetch_add(0);
        }
      },
      [] {});
}

}  // namespace ipuemu
