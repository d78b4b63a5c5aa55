#pragma once

// What an IPU6's driver makes of the firmware container: a table of the components' addresses,
// followed by copies of the container's manifest and metadata.

#include <functional>
#include <optional>
#include <span>
#include <string>

#include "core/types.h"

namespace ipuemu {

enum class ComponentHash { sha256, sha384 };

struct PackageEntry {
  static constexpr uint64_t directory_mark = 0x5f4955504b44525f;  // "_IUPKDR_"

  uint64_t address;  ///< In the first entry, the mark.
  uint64_t attributes;

  /// In the first entry, the number of entries.
  uint32_t size() const { return static_cast<uint32_t>(attributes) & bits(23, 0); }
  uint32_t version() const { return static_cast<uint32_t>(attributes >> 32) & bits(15, 0); }
  uint32_t type() const { return static_cast<uint32_t>(attributes >> 48) & bits(6, 0); }
};

/// What is wrong with the components of an IPU6's firmware; empty if nothing is. Follows the hashes
/// from the manifest through the metadata to each component, but does not check Intel's signature.
std::string find_component_damage(std::span<const std::byte> manifest,
                                  std::span<const std::byte> metadata,
                                  std::span<const std::span<const std::byte>> components,
                                  ComponentHash hash);

using MemoryReader = std::function<bool(Iova, std::span<std::byte>)>;

/// The same for a package in guest memory, and for its directory. None if it cannot be read.
std::optional<std::string> find_package_damage(const MemoryReader& read, Iova directory,
                                               ComponentHash hash);

}  // namespace ipuemu
