#pragma once

#include <map>

#include "agent/protocol.h"
#include "vm/qemu/guest_ram.h"

namespace ipuemu {

/// Where a client's buffers lie in guest RAM. Whatever makes no sense throws protocol::Malformed.
class GuestBuffers {
 public:
  void add(const protocol::BufferPages& pages) {
    std::vector<protocol::PageRun>& runs = runs_[pages.buffer];
    if (runs_.size() > most_buffers || runs.size() > largest_buffer / 4096)
      throw protocol::Malformed();
    runs.insert(runs.end(), pages.runs.begin(), pages.runs.end());
  }

  /// Replaces `bytes` with the buffer's first `size`.
  void read(const GuestRam& ram, uint32_t buffer, size_t size, std::vector<uint8_t>& bytes) const {
    if (size > largest_buffer || !runs_.contains(buffer)) throw protocol::Malformed();
    bytes.resize(size);
    std::span<std::byte> rest = std::as_writable_bytes(std::span(bytes));
    for (const protocol::PageRun& run : runs_.at(buffer)) {
      const size_t part = std::min(run.size, rest.size());
      if (!ram.read(run.address, rest.first(part))) throw protocol::Malformed();
      rest = rest.subspan(part);
    }
    if (!rest.empty()) throw protocol::Malformed();
  }

 private:
  static constexpr size_t most_buffers = 256;
  static constexpr size_t largest_buffer = size_t{1} << 30;

  std::map<uint32_t, std::vector<protocol::PageRun>> runs_;
};

}  // namespace ipuemu
