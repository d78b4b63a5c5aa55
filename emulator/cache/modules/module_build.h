#pragma once

#include "cache/modules/guest_kernel.h"
#include "cache/modules/kernel_choice.h"
#include "cache/modules/source_files.h"

namespace ipuemu {

struct ModuleBuild {
  SourceFiles files;
  /// Where the files came from. Messages name it, and builds of one origin share their objects.
  Path origin;
  std::string title;  ///< For the progress line.
  std::vector<std::string> make_variables{};
  bool debug_info = false;
  std::string imports{};  ///< The exports of other modules, in the form of Module.symvers.
  SourceFiles headers{};  ///< Take the place of the kernel's; each path begins with include/.
  /// The compiler's refusal is kept like a result, for a build that a run can do without.
  bool remember_failure = false;
};

struct BuiltModules {
  std::vector<Module> modules;
  std::string exports;
};

/// Builds in a copy, so the origin stays as it is. A result is cached by all that it depends on,
/// and never changes under a guest that uses it.
BuiltModules build_modules(const KernelChoice& kernel, const ModuleBuild& build);

/// The modules that a .ko file is, or that a folder holds. They must be made for this kernel.
std::vector<Module> ready_modules(const KernelChoice& kernel, const Path& file_or_folder);

}  // namespace ipuemu
