#pragma once

// How the host reads a buffer of the guest's without the guest's CPU copying it.

#include "agent/protocol.h"

namespace ipuemu::agent {

/// Where part of a file lies in RAM, in pieces that each fit a message. Its pages
/// must be pinned.
std::vector<protocol::BufferPages> locate_pages(uint32_t buffer, int fd, uint64_t offset,
                                                size_t size);

}  // namespace ipuemu::agent
