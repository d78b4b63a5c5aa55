#pragma once

#include <cstdint>

#include "base/files.h"

namespace ipuemu {

/// Holds disk space in an unlinked file, so that a last small file can be written once other output
/// has filled the disk. Where it cannot, it does nothing.
class SpaceReserve {
 public:
  SpaceReserve(const Path& folder, uint64_t bytes);

  void grow_to(uint64_t bytes);
  void release();

 private:
  Fd file_;
};

}  // namespace ipuemu
