#include "ipu/isp/host_memory.h"

#include <algorithm>
#include <cstring>

// Not inline, or the linker may give the ISP a copy from a test that was built without optimising.

namespace ipuemu {

void HostMemory::read(size_t offset, std::span<std::byte> data) const {
  if (!data.empty()) std::memcpy(data.data(), bytes.data() + offset, data.size());
}

void HostMemory::write(size_t offset, std::span<const std::byte> data) {
  if (!data.empty()) std::memcpy(bytes.data() + offset, data.data(), data.size());
}

void HostMemory::prefetch(size_t offset, size_t count) const {
  const size_t end = std::min(offset + count, size());
  for (size_t at = offset; at < end; at += 64) __builtin_prefetch(bytes.data() + at, 0, 2);
}

}  // namespace ipuemu
