#pragma once

#include <optional>
#include <string>
#include <vector>

namespace ipuemu {

/// "EBUSY" for 16, and "none" for 0.
std::string errno_name(int number);
std::optional<int> errno_number(const std::string& name);
std::vector<std::string> errno_names();

}  // namespace ipuemu
