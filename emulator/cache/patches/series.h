#pragma once

// What `--patch` names: files, folders, patterns, standard input and the profiles' own patches.

#include "cache/boot/driver_profile.h"
#include "cache/patches/mailbox.h"

namespace ipuemu {

/// Their patches in order. It is bad input if there are names and no diff. A pipe is read once,
/// and what it held is kept for later calls.
Series read_series(const std::vector<std::string>& names,
                   const std::vector<DriverProfile>& profiles);

std::vector<std::string> patch_names(const std::vector<DriverProfile>& profiles);

}  // namespace ipuemu
