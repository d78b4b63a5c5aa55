#pragma once

#include <string>
#include <vector>

namespace ipuemu {

/// "EBUSY" for 16, and "none" for 0.
std::string errno_name(int number);
/// By number.
std::vector<std::string> errno_names();

}  // namespace ipuemu
