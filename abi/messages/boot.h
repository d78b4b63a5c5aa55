#pragma once

// What the driver hands an IPU7 firmware at boot, and what all firmwares' messages share.

#include <ipufw_ipu7.h>

#include <array>
#include <cstddef>
#include <cstdint>

namespace ipuemu::firmware {

/// An address in guest memory, before the MMU.
enum class Iova : uint32_t {};

constexpr uint32_t to_number(Iova address) { return static_cast<uint32_t>(address); }
constexpr Iova operator+(Iova address, uint32_t bytes) { return Iova{to_number(address) + bytes}; }

/// Guest memory that the firmware or its hardware uses.
struct Extent {
  Iova start{};
  uint64_t size = 0;

  bool overlaps(const Extent& other) const {
    return to_number(start) < to_number(other.start) + other.size &&
           to_number(other.start) < to_number(start) + size;
  }
};

enum class BootState : uint32_t {
  uninitialised = IPUFW_STATE_UNINITIALISED,
  starting = IPUFW_STATE_STARTING,
  ready = IPUFW_STATE_READY,
  shutdown_command = IPUFW_STATE_SHUTDOWN_COMMAND,
  shutting_down = IPUFW_STATE_SHUTTING_DOWN,
  inactive = IPUFW_STATE_INACTIVE,
  critical_unspecified = 0xdead0001,
  critical_config_pointer = IPUFW_STATE_BAD_CONFIG,
  critical_config_version = IPUFW_STATE_BAD_VERSION,
  critical_message_version = 0xdead0301,
  critical_double_exception = IPUFW_STATE_EXCEPTION,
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
