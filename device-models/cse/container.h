#pragma once

#include <cstddef>
#include <span>
#include <string>

namespace ipuemu {

/// What is wrong with a firmware container (a code partition directory); empty if nothing is.
/// Checks the directory's CRC and each module's SHA-384, but not Intel's signature.
std::string find_container_damage(std::span<const std::byte> container);

}  // namespace ipuemu
