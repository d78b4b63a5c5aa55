#pragma once

#include <string>

namespace ipuemu {

/// The text as a JSON string, with its quotes. Bytes that are not UTF-8 become U+FFFD.
std::string json_string(const std::string& text);

}  // namespace ipuemu
