#include "ipu/isp/line_store.h"

#include <vector>

#include "camera/imaging/line_buffer.h"
#include "ipu/isp/kernels.h"

namespace ipuemu {

std::byte* LineStore::take(size_t bytes) {
  constexpr size_t chunk_size = size_t{1} << 19;
  constexpr size_t cache_line = 64;
  constexpr size_t overrun = isp_overrun * sizeof(uint32_t);
  thread_local std::vector<LineBuffer<uint8_t>> chunks;
  // An odd number of cache lines keeps the same column of each line in a different cache set.
  const size_t size =
      ((cache_line + bytes + overrun + cache_line - 1) / cache_line | 1) * cache_line;
  if (used_ + size > chunk_size) {
    ++chunk_;
    used_ = 0;
  }
  if (chunks.size() == chunk_) chunks.emplace_back();
  uint8_t* start = chunks[chunk_].reserve(chunk_size) + used_;
  used_ += size;
  return reinterpret_cast<std::byte*>(start + cache_line);
}

}  // namespace ipuemu
