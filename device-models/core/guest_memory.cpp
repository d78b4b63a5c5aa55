#include "core/guest_memory.h"

#include <algorithm>
#include <cstring>

#include "core/worker_pool.h"

namespace ipuemu {

bool GuestMemory::map(BusAddress base, Range range) {
  if (range.size == 0 || base.value + range.size < base.value) return false;
  const auto next = ranges_.lower_bound(base.value);
  if (next != ranges_.end() && next->first < base.value + range.size) return false;
  if (next != ranges_.begin()) {
    const auto& [previous_base, previous] = *std::prev(next);
    if (previous_base + previous.size > base.value) return false;
  }
  // Ranges share their mapping. A count of its own shows whether this one is in use.
  range.host.reset(range.host.get(), [mapping = range.host](std::byte*) {});
  ranges_.emplace_hint(next, base.value, std::move(range));
  return true;
}

void GuestMemory::unmap(BusAddress base, uint64_t size) {
  auto range = ranges_.lower_bound(base.value);
  while (range != ranges_.end() && range->first - base.value + range->second.size <= size) {
    if (workers_ != nullptr && range->second.host.use_count() > 1) workers_->wait_for_strips();
    range = ranges_.erase(range);
  }
}

std::shared_ptr<std::byte> GuestMemory::find(BusAddress address, uint64_t size,
                                             bool for_writing) const {
  if (tap_ == nullptr) return find_real(address, size, for_writing);
  const uint64_t offset = address.value % MemoryTap::page_size;
  if (size > MemoryTap::page_size - offset) return nullptr;
  const BusAddress start{address.value - offset};
  std::shared_ptr<std::byte> page =
      tap_->find_page(start, for_writing, find_real(start, MemoryTap::page_size, for_writing));
  if (!page) return nullptr;
  std::byte* const first = page.get() + offset;
  return {std::move(page), first};
}

std::shared_ptr<std::byte> GuestMemory::find_real(BusAddress address, uint64_t size,
                                                  bool for_writing) const {
  const auto next = ranges_.upper_bound(address.value);
  if (next == ranges_.begin()) return nullptr;
  const auto& [base, range] = *std::prev(next);
  const uint64_t offset = address.value - base;
  if (offset >= range.size || size > range.size - offset) return nullptr;
  if (for_writing && !range.writable) return nullptr;
  return {range.host, range.host.get() + offset};
}

bool GuestMemory::read(BusAddress address, std::span<std::byte> out) const {
  do {
    const size_t rest_of_page = MemoryTap::page_size - address.value % MemoryTap::page_size;
    const size_t part = tap_ != nullptr ? std::min(out.size(), rest_of_page) : out.size();
    const std::shared_ptr<std::byte> host = find(address, part, false);
    if (!host) return false;
    std::memcpy(out.data(), host.get(), part);
    address = address + part;
    out = out.subspan(part);
  } while (!out.empty());
  return true;
}

}  // namespace ipuemu
