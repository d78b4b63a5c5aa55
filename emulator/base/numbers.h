#pragma once

#include <cstdint>
#include <string>

namespace ipuemu {

/// These throw bad input unless the whole text is a number in the range.
uint64_t parse_integer(const std::string& text, uint64_t least, uint64_t most);
double parse_number(const std::string& text, double least, double most);

}  // namespace ipuemu
