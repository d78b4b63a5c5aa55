#pragma once

// How the host reads a buffer of the guest's without the guest's CPU copying it.

#include <algorithm>
#include <span>

#include "agent/protocol.h"

namespace ipuemu::agent {

/// In the guest: where part of a file lies in RAM, in pieces that each fit a message. Its pages
/// must be pinned.
std::vector<protocol::BufferPages> locate_pages(uint32_t buffer, int fd, uint64_t offset,
                                                size_t size);

/// On the host: fills `bytes` from the runs, with `read(address, part)`.
template <class Reader>
void gather_pages(const std::vector<protocol::PageRun>& runs, std::span<std::byte> bytes,
                  Reader read) {
  for (const protocol::PageRun& run : runs) {
    const size_t size = std::min(run.size, bytes.size());
    if (!read(run.address, bytes.first(size))) throw protocol::Malformed();
    bytes = bytes.subspan(size);
  }
  if (!bytes.empty()) throw protocol::Malformed();
}

}  // namespace ipuemu::agent
