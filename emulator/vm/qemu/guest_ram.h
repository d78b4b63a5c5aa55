#pragma once

#include <cstdint>

#include "base/files.h"

namespace ipuemu {

/// The guest's RAM: a memory file that QEMU maps, and that this program can read.
class GuestRam {
 public:
  explicit GuestRam(unsigned mebibytes);

  int fd() const { return file_.get(); }
  /// Reads at a guest-physical address. False unless the whole range is RAM.
  bool read(uint64_t address, std::span<std::byte> data) const;

 private:
  Fd file_;
  uint64_t size_;
};

}  // namespace ipuemu
