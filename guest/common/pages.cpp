#include "common/pages.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/system.h"

namespace ipuemu::agent {

std::vector<protocol::BufferPages> locate_pages(uint32_t buffer, int fd, uint64_t offset,
                                                size_t size) {
  constexpr uint64_t page_size = 4096;
  constexpr uint64_t frame_number_mask = (uint64_t{1} << 55) - 1;
  constexpr size_t runs_per_message = 2000;
  void* mapped =
      mmap(nullptr, size, PROT_READ, MAP_SHARED | MAP_POPULATE, fd, static_cast<off_t>(offset));
  if (mapped == MAP_FAILED) fail("mmap", errno);
  std::vector<uint64_t> entries((size + page_size - 1) / page_size);
  const auto first = static_cast<off_t>(reinterpret_cast<uintptr_t>(mapped) / page_size * 8);
  const File pagemap("/proc/self/pagemap", O_RDONLY);
  if (pread(pagemap.fd(), entries.data(), entries.size() * 8, first) < 0) {
    fail("read", errno, "/proc/self/pagemap");
  }
  munmap(mapped, size);

  std::vector<protocol::BufferPages> pieces{{buffer, {}}};
  uint64_t end = 0;
  for (const uint64_t entry : entries) {
    const uint64_t address = (entry & frame_number_mask) * page_size;
    if (address == 0) fail("mmap", EFAULT, "a page of the buffer is not mapped");
    if (address != end) {
      if (pieces.back().runs.size() == runs_per_message) pieces.push_back({buffer, {}});
      pieces.back().runs.push_back({address});
    }
    pieces.back().runs.back().size += page_size;
    end = address + page_size;
  }
  return pieces;
}

}  // namespace ipuemu::agent
