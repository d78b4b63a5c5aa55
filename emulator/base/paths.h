#pragma once

#include "base/files.h"

namespace ipuemu {

/// The running program's file.
Path program_path();

/// The folder that holds scenarios/ and driver/: share/ipuemu beside the program or one level up.
Path data_dir();

/// The value of an environment variable; empty if it is not set.
std::string setting(const char* name);

}  // namespace ipuemu
