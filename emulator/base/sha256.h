#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

namespace ipuemu {

/// The SHA-256 digest in lower-case hexadecimal.
std::string sha256(std::span<const std::byte> data);
std::string sha256(std::string_view data);

}  // namespace ipuemu
