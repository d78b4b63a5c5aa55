#pragma once

#include <string>
#include <vector>

namespace ipuemu {

/// "EBUSY" for 16, "none" for 0, and "any" for any_errno.
std::string errno_name(int number);
/// By number.
std::vector<std::string> errno_names();

}  // namespace ipuemu
