#include "vm/qemu/guest_ram.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/error.h"

namespace ipuemu {

GuestRam::GuestRam(unsigned mebibytes)
    : file_(memfd_create("guest-ram", MFD_CLOEXEC)), size_(uint64_t{mebibytes} << 20) {
  if (!file_ || ftruncate(file_.get(), static_cast<off_t>(size_)) != 0) {
    throw failure("cannot create the guest's RAM: {}", last_error());
  }
}

bool GuestRam::read(uint64_t address, std::span<std::byte> data) const {
  // q35 keeps 2 GiB of a large RAM below the PCI hole, and puts the rest above 4 GiB.
  constexpr uint64_t above_hole = uint64_t{1} << 32;
  const uint64_t low_size = size_ >= 0xb000'0000 ? 0x8000'0000 : size_;
  const bool is_high = address >= above_hole;
  const uint64_t offset = is_high ? address - above_hole + low_size : address;
  const uint64_t end = is_high ? size_ : low_size;
  return offset <= end && data.size() <= end - offset &&
         pread(file_.get(), data.data(), data.size(), static_cast<off_t>(offset)) ==
             static_cast<ssize_t>(data.size());
}

}  // namespace ipuemu
