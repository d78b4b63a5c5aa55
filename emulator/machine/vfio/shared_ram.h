#pragma once

#include <sys/types.h>

#include <cstddef>
#include <map>
#include <memory>

namespace ipuemu::vfio {

/// Maps the files that hold guest RAM, each once: behind an IOMMU, a client shares thousands of
/// small ranges of the same file.
class SharedRam {
 public:
  /// Null, with `errno` set, if the file cannot be mapped or does not hold the range.
  std::shared_ptr<std::byte> map(int descriptor, uint64_t offset, uint64_t size);
  /// Warns, once, if a range that came without a file can only be the guest's main memory.
  void note_unshared(uint64_t address, uint64_t size);

 private:
  struct Mapping {
    std::weak_ptr<std::byte> start;
    uint64_t size = 0;
  };
  std::map<std::pair<dev_t, ino_t>, Mapping> files_;
  bool warned_ = false;
};

}  // namespace ipuemu::vfio
