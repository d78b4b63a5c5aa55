#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <span>

#include "core/types.h"

namespace ipuemu {

/// The guest memory that one PCI function can reach. Ranges come and go while the guest runs.
class GuestMemory {
 public:
  struct Range {
    /// Shares ownership of the host mapping, so that work in flight outlives an unmap safely.
    std::shared_ptr<std::byte> host;
    uint64_t size = 0;
    bool writable = true;
  };

  /// False if the range is empty, wraps or overlaps another.
  bool map(BusAddress base, Range range);
  /// Removes every range that lies inside the given one.
  void unmap(BusAddress base, uint64_t size);
  void clear() { ranges_.clear(); }
  size_t range_count() const { return ranges_.size(); }

  /// The host memory behind `size` bytes; null unless they lie in one range that allows the access.
  std::shared_ptr<std::byte> find(BusAddress address, uint64_t size, bool for_writing) const;
  bool read(BusAddress address, std::span<std::byte> out) const;

 private:
  std::map<uint64_t, Range> ranges_;
};

}  // namespace ipuemu
