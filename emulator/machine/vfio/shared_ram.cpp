#include "machine/vfio/shared_ram.h"

#include <sys/mman.h>
#include <sys/stat.h>

#include <cerrno>
#include <utility>

#include "base/log.h"

namespace ipuemu::vfio {

std::shared_ptr<std::byte> SharedRam::map(int descriptor, uint64_t offset, uint64_t size) {
  struct stat file{};
  if (fstat(descriptor, &file) != 0) return nullptr;
  const auto file_size = static_cast<uint64_t>(file.st_size);
  if (offset > file_size || size > file_size - offset) {
    errno = EINVAL;
    return nullptr;
  }
  std::erase_if(files_, [](const auto& entry) { return entry.second.start.expired(); });
  Mapping& mapping = files_[{file.st_dev, file.st_ino}];
  std::shared_ptr<std::byte> start = mapping.start.lock();
  if (!start || mapping.size < file_size) {
    void* memory = mmap(nullptr, file_size, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
    if (memory == MAP_FAILED) return nullptr;
    madvise(memory, file_size, MADV_DONTDUMP);
    start.reset(static_cast<std::byte*>(memory),
                [file_size](std::byte* mapped) { munmap(mapped, file_size); });
    mapping = {start, file_size};
  }
  return {start, start.get() + offset};
}

void SharedRam::note_unshared(uint64_t address, uint64_t size) {
  constexpr uint64_t mebibyte = 1 << 20;
  if (address > mebibyte || size < 64 * mebibyte || std::exchange(warned_, true)) return;
  log_warning(
      "QEMU does not share the guest's RAM, so the IPU cannot reach it; use the -machine and "
      "-object arguments that `ipuemu serve` prints");
}

}  // namespace ipuemu::vfio
