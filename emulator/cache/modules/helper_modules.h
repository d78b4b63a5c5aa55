#pragma once

// The modules that ipuemu adds when a board needs them and the kernel has none of their name.

#include "cache/modules/driver_builds.h"

namespace ipuemu {

/// The PSYS, lens and CSI-2 source drivers. One that does not build is left out, with a warning
/// and a line in `notes`.
std::vector<Module> build_helpers(const BuiltDrivers& drivers, const Kernel& kernel,
                                  const DriverProfile& profile, const Board& board, bool debug_info,
                                  std::vector<std::string>& notes);

}  // namespace ipuemu
