#include "cache/modules/helper_modules.h"

#include <algorithm>

#include "base/log.h"
#include "base/paths.h"
#include "cache/modules/stock_source.h"
#include "machine/board/board.h"

namespace ipuemu {
namespace {

struct Helper {
  const char* name;
  bool needed;
  const char* loss;  ///< Follows "the guest has no".
  std::function<ModuleBuild()> sources;
};

ModuleBuild our_driver(const char* name, const char* title) {
  const Path folder = fs::canonical(data_dir() / "driver" / name);
  return {read_sources(folder), folder, title};
}

ModuleBuild lens_driver(const KernelChoice& kernel) {
  // One file is not worth the whole source of another Debian kernel.
  const Path folder =
      source_tree(kernel.source.empty() ? choose_kernel({}) : kernel) / "drivers/media/i2c";
  return {{{"Kbuild", "obj-m := dw9714.o\n"}, {"dw9714.c", read_file(folder / "dw9714.c")}},
          folder,
          "the dw9714 lens driver"};
}

/// It shares structures with the IPU's driver, and so needs the source of the very one that runs.
ModuleBuild psys_driver(const BuiltDrivers& drivers, const DriverProfile& profile) {
  const std::string& name = profile.modules.front();
  const auto ipu = std::ranges::find(drivers.built.modules, name, &Module::name);
  if (profile.folder.empty() ||
      (ipu != drivers.built.modules.end() && ipu->origin.starts_with("--driver") &&
       (ipu->sources.empty() || !fs::exists(ipu->sources / profile.main_file)))) {
    throw failure("{} came without its source", name);
  }
  ModuleBuild build = our_driver("psys", "the PSYS driver");
  build.imports = drivers.built.exports;
  add_ipu_headers(build, drivers.tree, profile.folder);
  return build;
}

/// Returns the note.
std::string warn_of_missing(const Helper& helper, const Error& error) {
  // A compiler's later words mostly follow from its first.
  constexpr size_t lines_shown = 6;
  std::vector<std::string> lines = split(error.what(), '\n');
  if (lines.size() > lines_shown) {
    log_debug("{}", error.what());
    lines.resize(lines_shown);
    lines.emplace_back("(--verbose shows the rest)");
  }
  static thread_local std::set<std::string> said;
  if (said.insert(helper.name).second) {
    log_warning("the guest has no {}: {}", helper.loss, join(lines, "\n"));
  }
  if (lines.front().ends_with(':')) lines.front().pop_back();
  return fmt::format("the guest has no {}: {}", helper.loss, lines.front());
}

}  // namespace

std::vector<Module> build_helpers(const BuiltDrivers& drivers, const Kernel& kernel,
                                  const DriverProfile& profile, const Board& board, bool debug_info,
                                  std::vector<std::string>& notes) {
  const KernelChoice& choice = drivers.tree.kernel();
  const auto has_module = [&](const std::string& name) {
    return std::ranges::count(drivers.built.modules, name, &Module::name) != 0 ||
           !kernel_module_file(kernel, name).empty() || is_built_in(kernel, name);
  };
  const Helper helpers[] = {
      {"intel_ipu7_psys", profile.takes_psys_driver && has_module(profile.modules.front()),
       "PSYS driver, and so gives raw frames only", [&] { return psys_driver(drivers, profile); }},
      {"dw9714",
       std::ranges::any_of(board.cameras, [](auto& camera) { return camera.lens.has_value(); }),
       "dw9714, and so no lens", [&] { return lens_driver(choice); }},
      {"ipuemu_csi2_source", std::ranges::count(board.cameras, "csi2-source", &Camera::sensor) != 0,
       "ipuemu_csi2_source, and so no CSI-2 source",
       [] { return our_driver("csi2-source", "the CSI-2 source's driver"); }}};

  std::vector<Module> modules;
  for (const Helper& helper : helpers) {
    if (!helper.needed || has_module(helper.name)) continue;
    try {
      ModuleBuild build = helper.sources();
      build.debug_info = debug_info;
      build.headers = edited_headers(drivers.tree);
      build.remember_failure = true;
      modules.push_back(build_modules(choice, build).modules.at(0));
      modules.back().origin = "ipuemu";
    } catch (const Error& error) {
      notes.push_back(warn_of_missing(helper, error));
    }
  }
  return modules;
}

}  // namespace ipuemu
