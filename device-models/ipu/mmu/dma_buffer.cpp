#include "ipu/mmu/dma_buffer.h"

#include <algorithm>
#include <cstring>

#include "core/guest_memory.h"

namespace ipuemu {

void DmaBuffer::add_page(const std::shared_ptr<std::byte>& page) {
  pages_.push_back(page.get());
  if (owners_.empty() || owners_.back().owner_before(page) || page.owner_before(owners_.back())) {
    owners_.push_back(page);
  }
}

template <class Copy>
void DmaBuffer::for_each_part(size_t offset, size_t size, Copy copy) const {
  if (offset >= size_) return;
  size = std::min(size, size_ - offset);
  for (size_t done = 0; done < size;) {
    const size_t at = start_.value % ipu_page_size + offset + done;
    const size_t part = std::min(size - done, ipu_page_size - at % ipu_page_size);
    copy(pages_[at / ipu_page_size] + at % ipu_page_size, done, part);
    done += part;
  }
}

void DmaBuffer::write(size_t offset, std::span<const std::byte> data) const {
  for_each_part(offset, data.size(), [&](std::byte* guest, size_t done, size_t part) {
    if (tap_ != nullptr) {
      const Iova address = start_ + static_cast<uint32_t>(offset + done);
      return tap_->write(guest - address.value % ipu_page_size, address, data.subspan(done, part));
    }
    // On a page's first use, a read fault maps its neighbours too; a write fault would not.
    static_cast<void>(std::byte{*static_cast<volatile std::byte*>(guest)});
    std::memcpy(guest, data.data() + done, part);
  });
}

void DmaBuffer::read(size_t offset, std::span<std::byte> data) const {
  for_each_part(offset, data.size(), [&](const std::byte* guest, size_t done, size_t part) {
    std::memcpy(data.data() + done, guest, part);
  });
}

void DmaBuffer::prefetch(size_t offset, size_t size) const {
  for_each_part(offset, size, [](const std::byte* guest, size_t, size_t part) {
    for (size_t at = 0; at < part; at += 64) __builtin_prefetch(guest + at, 0, 2);
  });
}

}  // namespace ipuemu
