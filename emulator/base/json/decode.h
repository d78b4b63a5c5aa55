#pragma once

#include <string>
#include <string_view>

namespace ipuemu {

/// A text file's bytes as UTF-8 without a byte-order mark, with every line ending in '\n'.
/// Throws Error (bad input) unless they are UTF-8 or UTF-16.
std::string decode_text(std::string_view bytes, const std::string& file);

}  // namespace ipuemu
