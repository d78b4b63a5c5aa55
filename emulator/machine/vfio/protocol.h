#pragma once

// The vfio-user protocol's messages (QEMU's docs/interop/vfio-user.rst). The rest of their
// payloads are Linux's VFIO structures.

#include <cstdint>
#include <stdexcept>
#include <vector>

#include "base/files.h"

namespace ipuemu::vfio {

enum class Command : uint16_t {
  version = 1,
  dma_map = 2,
  dma_unmap = 3,
  device_info = 4,
  region_info = 5,
  irq_info = 7,
  set_irqs = 8,
  region_read = 9,
  region_write = 10,
  reset = 13,
};

struct Header {
  static constexpr uint32_t type_mask = 0xf;
  static constexpr uint32_t is_reply = 0x1;
  static constexpr uint32_t no_reply = 0x10;
  static constexpr uint32_t is_error = 0x20;

  uint16_t id = 0;
  Command command{};
  uint32_t size = 0;  ///< With this header.
  uint32_t flags = 0;
  uint32_t error = 0;
};

struct Version {
  uint16_t major;
  uint16_t minor;
};

struct DmaMap {
  static constexpr uint32_t writable = 0x2;

  uint32_t argsz;
  uint32_t flags;
  uint64_t offset;
  uint64_t address;
  uint64_t size;
};

struct DmaUnmap {
  static constexpr uint32_t all = 0x2;

  uint32_t argsz;
  uint32_t flags;
  uint64_t address;
  uint64_t size;
};

struct DeviceInfo {
  uint32_t argsz;
  uint32_t flags;
  uint32_t regions;
  uint32_t irqs;
};

struct SetIrqs {
  uint32_t argsz;
  uint32_t flags;
  uint32_t index;
  uint32_t start;
  uint32_t count;
};

struct RegionAccess {
  uint64_t offset;
  uint32_t region;
  uint32_t count;
};

constexpr uint32_t largest_transfer = 64U << 10;
constexpr uint32_t largest_message = sizeof(Header) + sizeof(RegionAccess) + largest_transfer;
constexpr unsigned most_descriptors = 8;

struct Message {
  Header header;
  std::vector<std::byte> payload;
  std::vector<Fd> descriptors;
};

/// The client broke the protocol, so the connection cannot go on.
struct Malformed : std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace ipuemu::vfio
