#pragma once

// Turns `--driver` and `--patch` into module builds.

#include "cache/boot/boot_files.h"
#include "cache/modules/module_build.h"
#include "cache/patches/patched_tree.h"

namespace ipuemu {

struct BuiltDrivers {
  KernelTree tree;
  BuiltModules built{};
  /// The modules that the user changes. An IPU driver may be among them without being built.
  std::set<std::string> changed{};
  std::vector<TestedPatch> patches{};
  std::vector<std::string> notes{};
};

/// The user's modules, those that the patches touch, and those of the board's that depend on the
/// patches. With `debug_info` the IPU's driver is always among them, because Debian's own modules
/// have no symbols. `kernel_modules` may be empty if there are neither patches nor `debug_info`.
BuiltDrivers build_drivers(const KernelChoice& kernel, const KernelOptions& options,
                           const Board& board, const ModuleIndex& kernel_modules);

/// The kernel's modules, with the built ones in their place.
ModuleIndex with_built(ModuleIndex index, const std::vector<Module>& modules);

/// The headers under include/ that the tree has edited, for ModuleBuild::headers.
SourceFiles edited_headers(const KernelTree& tree);

/// Gives a module the private headers of the IPU driver in this folder of the tree.
void add_ipu_headers(ModuleBuild& build, const KernelTree& tree, const std::string& folder);

/// Each line once in a run, however many guests it has.
void log_notes(const std::vector<std::string>& notes);

}  // namespace ipuemu
