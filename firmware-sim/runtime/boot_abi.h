#pragma once

// What the driver hands an IPU7 firmware at boot.

#include <array>

#include "runtime/host.h"

namespace ipuemu::firmware {

enum class BootState : uint32_t {
  uninitialised = 0x57a7e000,
  starting = 0x57a7d000,
  ready = 0x57a7e100,
  shutdown_command = 0x57a7f001,
  shutting_down = 0x57a7e200,
  inactive = 0x57a7e300,
  critical_unspecified = 0xdead0001,
  critical_config_pointer = 0xdead0101,
  critical_config_version = 0xdead0201,
  critical_message_version = 0xdead0301,
  critical_double_exception = 0xdead0806,
  critical_syscom_integrity = 0xdead1012,
  critical_shared_buffer = 0xdead1014,
};

constexpr uint32_t to_number(BootState state) { return static_cast<uint32_t>(state); }

struct Version {
  uint8_t patch;
  uint8_t subminor;
  uint8_t minor;
  uint8_t major;
};

struct BootConfig {
  uint32_t length;  ///< With the queue configurations that follow.
  Version config_version;
  uint8_t version_count;
  std::array<uint8_t, 3> reserved_0;
  std::array<Version, 3> message_versions;
  Iova package_directory;
  Iova subsystem_config;
  uint32_t frequency;
  uint16_t checksum;
  uint8_t frequency_in_hertz;  ///< Else in MHz.
  uint8_t padding;
  std::array<uint32_t, 58> reserved_1;
  uint16_t output_queues;
  uint16_t input_queues;
};
static_assert(sizeof(BootConfig) == 276);

struct QueueConfig {
  Iova tokens;
  uint16_t token_size;
  uint16_t capacity;  ///< One slot always stays empty.

  Extent extent() const { return {tokens, uint64_t{token_size} * capacity}; }
};

struct ErrorReport {
  uint32_t group = 0;
  uint32_t code = 0;
  std::array<uint32_t, 4> details{};
};

}  // namespace ipuemu::firmware
