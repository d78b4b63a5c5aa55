#pragma once

// Which of the kernel's modules a patched tree makes different.

#include "cache/boot/boot_files.h"
#include "cache/modules/camera_modules.h"
#include "cache/patches/patched_tree.h"

namespace ipuemu {

struct Selection {
  std::set<std::string> to_build{};
  std::set<std::string> patched{};  ///< Made from a file that a patch or a fix changes.
  /// Made from a file that the user's patches change. Unlike the others, it includes the IPU
  /// drivers of other boards.
  std::set<std::string> changed{};
  bool changes_drivers = false;  ///< The user's patches reach a folder of `--driver`.
  std::vector<std::string> notes{};
};

/// Selects each module whose own files are patched; and among those that are `loaded`, each that
/// includes a patched header or depends on a selected module. Those of `--driver` are not selected.
Selection select_modules(const PatchedTree& patched, const CameraModules& modules,
                         const ModuleIndex& kernel_modules, const std::set<std::string>& loaded);

}  // namespace ipuemu
