#include "cache/modules/driver_builds.h"

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "base/paths.h"
#include "cache/modules/patches.h"

namespace ipuemu {
namespace {

void add_patches(ModuleBuild& build, const StockDriver& driver,
                 const std::vector<std::string>& patches, bool is_stock) {
  for (const std::string& name : patches) {
    const PatchResult result = apply_patch(build.files, find_patch(name), driver.folder);
    if (result.outcome == PatchOutcome::applied) build.title += " + " + name;
    if (result.outcome == PatchOutcome::already_there) log_info("the driver has {} already", name);
    if (result.outcome != PatchOutcome::conflict) continue;
    // The user's driver may have mended that bug in its own way; the scenario will tell.
    if (!is_stock && std::ranges::count(built_in_patches(), name) != 0) {
      log_warning("the patch {} does not fit {}, so it is left out", name, build.origin.string());
      continue;
    }
    throw failure("the patch {} does not fit {}:\n{}", name, build.title, result.messages);
  }
}

bool holds_driver(const Path& folder, const StockDriver& driver) {
  return has_makefile(folder) && fs::exists(folder / driver.main_file);
}

/// Gives a module that asks for them the private headers of the IPU driver that it will run with.
void add_ipu_headers(ModuleBuild& build, const KernelChoice& kernel, const StockDriver& driver,
                     const KernelOptions& options) {
  const auto kbuild = build.files.find("Kbuild");
  if (kbuild == build.files.end() || kbuild->second.find("ipu-headers") == std::string::npos)
    return;
  const auto own = std::ranges::find_if(
      options.drivers, [&](const Path& path) { return holds_driver(path, driver); });
  for (const auto& [name, text] : own != options.drivers.end()
                                      ? read_sources(*own)
                                      : stock_build(kernel, driver, options).files) {
    if (name.ends_with(".h")) build.files["ipu-headers/" + name] = text;
  }
}

/// A later module takes the place of an earlier one of its name.
void merge(BuiltModules& all, const BuiltModules& more) {
  for (const Module& module : more.modules) {
    std::erase_if(all.modules, [&](const Module& other) { return other.name == module.name; });
    all.modules.push_back(module);
  }
  all.exports += more.exports;
}

}  // namespace

ModuleBuild stock_build(const KernelChoice& kernel, const StockDriver& driver,
                        const KernelOptions& options) {
  ModuleBuild build{stock_driver_sources(kernel, driver), source_tree(kernel) / driver.folder,
                    "the stock driver", options.make_variables, options.debug_info};
  add_patches(build, driver, options.patches, true);
  return build;
}

BuiltModules build_drivers(const KernelChoice& kernel, const StockDriver& driver,
                           const KernelOptions& options) {
  for (const std::string& patch : options.patches) find_patch(patch);
  for (const Path& path : options.drivers) {
    std::error_code ignored;
    if (!fs::exists(path, ignored)) throw bad_input("there is no driver at {}", path.string());
  }

  BuiltModules all;
  const bool has_own_driver = std::ranges::any_of(
      options.drivers, [&](const Path& path) { return holds_driver(path, driver); });
  const bool wants_symbols = options.debug_info && kernel.build.empty() && kernel.is_debian();
  if (!has_own_driver && (!options.patches.empty() || wants_symbols)) {
    all = build_modules(kernel, stock_build(kernel, driver, options));
  }
  const std::vector<Module> stock = all.modules;

  for (const Path& path : options.drivers) {
    if (!has_makefile(path)) {
      merge(all, {ready_modules(kernel, path), {}});
      continue;
    }
    const Path folder = fs::canonical(path);
    ModuleBuild build{read_sources(folder), folder,     path.string(), options.make_variables,
                      options.debug_info,   all.exports};
    if (holds_driver(folder, driver)) add_patches(build, driver, options.patches, false);
    add_ipu_headers(build, kernel, driver, options);
    merge(all, build_modules(kernel, build));
  }

  for (const Module& module : stock) {
    if (!options.patches.empty() &&
        std::ranges::count(all.modules, module.file, &Module::file) == 0) {
      log_warning("--driver brings its own {}, which the patches do not reach", module.name);
    }
  }
  return all;
}

std::optional<ModuleBuild> psys_build(const KernelChoice& kernel, const StockDriver& driver,
                                      const KernelOptions& options, const BuiltModules& drivers) {
  const auto ipu = std::ranges::find(drivers.modules, driver.module, &Module::name);
  if (ipu != drivers.modules.end() &&
      (ipu->sources.empty() || !fs::exists(ipu->sources / driver.main_file))) {
    return std::nullopt;
  }
  const Path folder = fs::canonical(data_dir() / "driver/psys");
  ModuleBuild build{read_sources(folder), folder,         "the PSYS driver", {},
                    options.debug_info,   drivers.exports};
  add_ipu_headers(build, kernel, driver, options);
  return build;
}

}  // namespace ipuemu
