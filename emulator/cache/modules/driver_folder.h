#pragma once

// What one `--driver` brings.

#include <set>

#include "cache/boot/driver_profile.h"
#include "cache/modules/source_files.h"

namespace ipuemu {

struct DriverFolder {
  Path given;
  SourceFiles files{};  ///< None for ready modules.
  /// The modules that it seems to make, by its makefiles or the names of its .ko files.
  std::set<std::string> modules{};
  std::string place{};    ///< The folder of the kernel's tree from which it was copied, if any.
  bool is_whole = false;  ///< It stands for all of that folder, not only for some modules in it.

  bool is_ready() const { return files.empty(); }
  /// Whether its file of this name takes the place of the kernel's. A Makefile of its own does not.
  bool replaces(const std::string& name) const;
};

/// It sets `place` only for a copy of a profile's folder. Throws bad input.
DriverFolder read_driver_folder(const Path& path, const std::vector<DriverProfile>& profiles);

}  // namespace ipuemu
