#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "core/types.h"

namespace ipuemu {

class MemoryTap;

constexpr uint32_t ipu_page_size = 4096;

/// A translated range of guest memory. Safe to use from worker threads, even after an unmap.
class DmaBuffer {
 public:
  DmaBuffer(Iova start, uint32_t size, MemoryTap* tap = nullptr)
      : start_(start), size_(size), tap_(tap) {}
  /// Appends the range's next page.
  void add_page(const std::shared_ptr<std::byte>& page);

  uint32_t size() const { return size_; }
  // These stop at the range's end.
  void write(size_t offset, std::span<const std::byte> data) const;
  void read(size_t offset, std::span<std::byte> data) const;
  /// Asks the host's caches for bytes that will soon be read.
  void prefetch(size_t offset, size_t size) const;

  /// Part of the range is not mapped, and leads to the driver's scratch page.
  bool hit_scratch_page = false;

 private:
  template <class Copy>
  void for_each_part(size_t offset, size_t size, Copy copy) const;

  Iova start_;
  uint32_t size_;
  MemoryTap* tap_;
  std::vector<std::byte*> pages_;
  std::vector<std::shared_ptr<std::byte>> owners_;
};

}  // namespace ipuemu
