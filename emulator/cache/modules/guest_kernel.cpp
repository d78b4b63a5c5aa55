#include "cache/modules/guest_kernel.h"

#include <algorithm>

#include "base/log.h"
#include "base/sha256.h"
#include "cache/modules/binding.h"
#include "cache/modules/guest_drivers.h"
#include "cache/modules/helper_modules.h"
#include "cache/modules/stock_source.h"
#include "cache/modules/symboliser.h"
#include "cache/patches/series.h"

namespace ipuemu {
namespace {

Path symbols_among(const std::vector<Module>& modules, const std::string& name) {
  const auto module = std::ranges::find(modules, name, &Module::name);
  return module != modules.end() ? module->symbols : Path();
}

Path find_symbols(const KernelChoice& choice, const DriverProfile& profile,
                  const GuestKernel& guest, const std::string& module) {
  if (module.empty()) return guest.vmlinux;
  if (Path built = symbols_among(guest.modules, module); !built.empty()) return built;
  if (!choice.build.empty()) return kernel_module_file(guest.kernel, module);
  if (!choice.is_debian() || profile.folder.empty() ||
      std::ranges::count(profile.modules, module) == 0) {
    return {};
  }
  // Debian strips its modules, but the same source and compiler give the same code.
  try {
    const ModuleBuild build{stock_driver_sources(choice, profile),
                            source_tree(choice) / profile.folder, "the stock driver"};
    return symbols_among(build_modules(choice, build).modules, module);
  } catch (const Error& error) {
    log_warning("there are no symbols for {}: {}", module, error.what());
    return {};
  }
}

std::vector<TestedModule> tested_modules(const GuestDrivers& drivers, const GuestKernel& guest,
                                         const DriverProfile& profile, const Board& board) {
  std::vector<TestedModule> modules;
  modules.reserve(guest.modules.size());
  for (const Module& module : guest.modules) {
    modules.push_back({module.name, module.origin, sha256(read_file(module.file)), module.changed});
  }
  std::vector<std::string> kernels_own = profile.modules;
  kernels_own.emplace_back("ipu_bridge");
  for (const auto& [name, module] : drivers.index()) {
    if (claims_camera_part(module, board)) kernels_own.push_back(name);
  }
  for (const std::string& name : kernels_own) {
    if (std::ranges::count(modules, name, &TestedModule::name) != 0) continue;
    if (const Path file = drivers.file_of(name); !file.empty()) {
      modules.push_back({name, "kernel", sha256(read_file(file))});
    } else if (is_built_in(guest.kernel, name)) {
      modules.push_back({name, "kernel", {}});
    }
  }
  return modules;
}

}  // namespace

GuestKernel prepare_kernel(const KernelOptions& options, const Board& board, GuestOptions& guest) {
  const GuestDrivers all(options, board);
  const BuiltDrivers& drivers = all.drivers();
  const auto profile = std::make_shared<const DriverProfile>(
      options.profile.empty() ? all.expected_profile(board, guest.kernel_arguments)
                              : load_profile(options.profile));
  log_notes(drivers.notes);

  GuestKernel prepared{all.kernel(), all.choice().vmlinux, drivers.built.modules};
  Provenance& tested = guest.tested;
  tested.notes = drivers.notes;
  for (Module& helper :
       build_helpers(drivers, all.kernel(), *profile, board, options.debug_info, tested.notes)) {
    prepared.modules.push_back(std::move(helper));
  }
  tested.kernel = all.kernel().release;
  tested.profiles = {profile->name};
  tested.patches = drivers.patches;
  tested.modules = tested_modules(all, prepared, *profile, board);

  guest.profile = profile;
  guest.kernel = prepared.kernel;
  guest.modules.clear();
  for (const Module& module : prepared.modules) guest.modules.push_back(module.file);
  if (options.debug_info) guest.kernel_arguments.emplace_back("nokaslr");
  guest.symbolise = [choice = all.choice(), profile, prepared](const std::string& report) {
    return symbolise(report, [&](const std::string& module) {
      return find_symbols(choice, *profile, prepared, module);
    });
  };
  return prepared;
}

DriverProfile stock_profile(const std::string& kernel, const Board& board) {
  return GuestDrivers({kernel}, board).expected_profile(board);
}

std::vector<std::string> built_in_patches() { return patch_names(built_in_profiles()); }

}  // namespace ipuemu
