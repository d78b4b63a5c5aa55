#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <span>

#include "core/types.h"

namespace ipuemu {

class WorkerPool;

/// Stands between a function and guest memory, so that its DMA can be recorded and replayed.
class MemoryTap {
 public:
  static constexpr uint32_t page_size = 4096;

  virtual ~MemoryTap() = default;
  /// The page that the function is to use in place of `real`. Either is null if there is none.
  virtual std::shared_ptr<std::byte> find_page(BusAddress page, bool for_writing,
                                               const std::shared_ptr<std::byte>& real) = 0;
  /// Writes into a result of find_page(), at the offset that `address` has in its page. Any thread.
  virtual void write(std::byte* page, Iova address, std::span<const std::byte> data) = 0;
};

/// The guest memory that one PCI function can reach. Ranges come and go while the guest runs.
class GuestMemory {
 public:
  struct Range {
    /// Shares ownership of the host mapping, so that work in flight outlives an unmap safely.
    std::shared_ptr<std::byte> host;
    uint64_t size = 0;
    bool writable = true;
  };

  /// `workers` are those that the results of find() are handed to.
  explicit GuestMemory(WorkerPool* workers = nullptr) : workers_(workers) {}

  /// False if the range is empty, wraps or overlaps another.
  bool map(BusAddress base, Range range);
  /// Removes every range that lies inside the given one, and waits for workers that use them.
  void unmap(BusAddress base, uint64_t size);
  void clear() { unmap({0}, UINT64_MAX); }
  size_t range_count() const { return ranges_.size(); }

  /// The host memory behind `size` bytes; null unless they lie in one range that allows the access.
  /// Under a tap they must lie in one page, and only a DmaBuffer may write to them.
  std::shared_ptr<std::byte> find(BusAddress address, uint64_t size, bool for_writing) const;
  bool read(BusAddress address, std::span<std::byte> out) const;

  void set_tap(MemoryTap* tap) { tap_ = tap; }
  MemoryTap* tap() const { return tap_; }

 private:
  std::shared_ptr<std::byte> find_real(BusAddress address, uint64_t size, bool for_writing) const;

  WorkerPool* workers_;
  MemoryTap* tap_ = nullptr;
  std::map<uint64_t, Range> ranges_;
};

}  // namespace ipuemu
