#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace ipuemu {

struct ContainerEntry {
  std::string name;
  uint32_t offset;
  uint32_t size;
};

/// The directory of a firmware container (a code partition directory).
struct ContainerDirectory {
  std::vector<ContainerEntry> entries{};  ///< Each lies within the container.
  std::string damage{};                   ///< Empty if the directory is whole.
};

ContainerDirectory read_container_directory(std::span<const std::byte> container);

/// What is wrong with a container of either generation; empty if nothing is. Checks the directory's
/// checksum and each module's hash, but not Intel's signature.
std::string find_container_damage(std::span<const std::byte> container);

}  // namespace ipuemu
