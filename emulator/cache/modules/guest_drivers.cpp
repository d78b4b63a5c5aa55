#include "cache/modules/guest_drivers.h"

#include <algorithm>

#include "cache/modules/binding.h"
#include "cache/patches/series.h"
#include "machine/board/platform.h"

namespace ipuemu {
namespace {

/// A slip in the options is refused before a kernel is fetched.
KernelChoice checked_choice(const KernelOptions& options) {
  KernelChoice choice = choose_kernel(options.kernel);
  const KernelTree tree(choice, {.drivers = options.drivers, .profile = options.profile});
  read_series(options.patches, tree.profiles());
  return choice;
}

}  // namespace

GuestDrivers::GuestDrivers(const KernelOptions& options, const Board& board)
    : choice_(checked_choice(options)),
      kernel_(choice_.bootable()),
      files_(boot_files(kernel_)),
      drivers_(build_drivers(choice_, options, board, files_.modules)),
      index_(with_built(files_.modules, drivers_.built.modules)) {}

Path GuestDrivers::file_of(const std::string& module) const {
  const auto built = std::ranges::find(drivers_.built.modules, module, &Module::name);
  if (built != drivers_.built.modules.end()) return built->file;
  return files_.modules.contains(module) ? files_.module_folder / (module + ".ko") : Path();
}

DriverProfile GuestDrivers::expected_profile(
    const Board& board, const std::vector<std::string>& kernel_arguments) const {
  const std::string generation(platform_of(board).generation);
  // A driver that is built in shows no aliases.
  const std::string module = ipu_module_for(index_, board, drivers_.changed, kernel_arguments)
                                 .value_or("intel_" + generation);
  return profile_for(module, file_of(module), generation);
}

}  // namespace ipuemu
