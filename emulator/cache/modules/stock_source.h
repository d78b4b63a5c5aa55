#pragma once

// The parts of the kernel's source that ipuemu builds or runs.

#include <set>

#include "cache/boot/driver_profile.h"
#include "cache/modules/kernel_choice.h"
#include "cache/modules/source_files.h"

namespace ipuemu {

/// A tree with the camera modules' folders and checkpatch: the kernel's own if the user has one, or
/// else an extract of Debian's source of that series.
Path source_tree(const KernelChoice& kernel);

/// The driver's files, with a Kbuild file that builds them outside the kernel's tree.
SourceFiles stock_driver_sources(const KernelChoice& kernel, const DriverProfile& driver);

/// Such a Kbuild file, for all that these options build or for these modules alone.
std::string kbuild_with_options(const std::set<std::string>& options);
std::string kbuild_with_objects(const std::vector<std::string>& objects);

}  // namespace ipuemu
