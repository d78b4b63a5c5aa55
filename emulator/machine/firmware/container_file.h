#pragma once

// Firmware containers as files: what `ipuemu firmware pack` writes and `inspect` reads.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ipuemu {

constexpr size_t largest_container_file = 16U << 20;

struct PackedModule {
  std::string library{};  ///< The file's contents. Without any, the reference firmware runs.
  std::string name = "reference";
};

/// A container that the chip's stock driver and its CSE accept. The IPU6 has no use for `psys`.
/// Throws a bad-input Error.
std::string pack_container(std::string_view chip, const PackedModule& isys,
                           const PackedModule& psys, const std::string& version);

struct ContainerPart {
  std::string name;
  uint32_t offset = 0;
  uint32_t size = 0;
  struct Placement {
    uint32_t load_offset;
    uint32_t entry_point;
  };
  std::optional<Placement> placement{};  ///< Of an IPU7's module.
  std::vector<std::string> notes{};      ///< Its name, version, build and commit.
  std::string_view library{};            ///< If pack_container() put one there.
};

bool is_container(std::string_view contents);
/// The parts point into `contents`. Throws a bad-input Error that names `file` and the damage.
std::vector<ContainerPart> inspect_container(std::string_view contents, const std::string& file);

/// The file under /lib/firmware that the chip's driver asks for.
std::string container_name_for(std::string_view chip);

}  // namespace ipuemu
