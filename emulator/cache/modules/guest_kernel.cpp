#include "cache/modules/guest_kernel.h"

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "base/paths.h"
#include "base/text.h"
#include "cache/boot/module_info.h"
#include "cache/modules/driver_builds.h"
#include "cache/modules/symboliser.h"
#include "machine/board/board.h"

namespace ipuemu {
namespace {

ModuleBuild lens_driver(const KernelChoice& kernel) {
  // One file is not worth the whole source of another Debian kernel.
  const Path folder =
      source_tree(kernel.source.empty() ? choose_kernel({}) : kernel) / "drivers/media/i2c";
  return {{{"Kbuild", "obj-m := dw9714.o\n"}, {"dw9714.c", read_file(folder / "dw9714.c")}},
          folder,
          "the dw9714 lens driver"};
}

ModuleBuild source_driver(const KernelChoice& /*kernel*/) {
  const Path folder = fs::canonical(data_dir() / "driver/csi2-source");
  return {read_sources(folder), folder, "the CSI-2 source's driver"};
}

/// A module that guests get when their board needs it and their kernel has none of that name.
struct BoardModule {
  const char* name;
  bool (*serves)(const Camera&);
  ModuleBuild (*sources)(const KernelChoice&);
  bool optional;  ///< The guest can do without it, if it does not build.
};

constexpr BoardModule board_modules[] = {
    {"dw9714", [](const Camera& camera) { return camera.lens.has_value(); }, lens_driver, true},
    {"ipuemu_csi2_source", [](const Camera& camera) { return camera.sensor == "csi2-source"; },
     source_driver, false},
};

/// The file of one of the kernel's own modules, as its lists name it; or no path.
Path listed_module(const Kernel& kernel, const char* list, const std::string& name) {
  if (kernel.modules.empty() || !fs::exists(kernel.modules / list)) return {};
  const std::string text = read_file(kernel.modules / list);
  for (size_t start = 0, end = 0; (end = text.find('\n', start)) != text.npos; start = end + 1) {
    Path file = Path(text.substr(start, end - start)).replace_extension(".ko");
    if (module_name(file) == name) return kernel.modules / file;
  }
  return {};
}

bool has_module(const GuestKernel& guest, const std::string& name) {
  return std::ranges::count(guest.modules, name, &Module::name) != 0 ||
         !listed_module(guest.kernel, "modules.order", name).empty() ||
         !listed_module(guest.kernel, "modules.builtin", name).empty();
}

/// A compiler's later words mostly follow from its first.
void warn_of_missing(std::string_view module, const Error& error) {
  constexpr size_t lines_shown = 6;
  std::vector<std::string> lines = split(error.what(), '\n');
  if (lines.size() > lines_shown) {
    log_debug("{}", error.what());
    lines.resize(lines_shown);
    lines.emplace_back("(--verbose shows the rest)");
  }
  log_warning("the guest has no {}: {}", module, join(lines, "\n"));
}

void add_board_modules(const KernelChoice& choice, const KernelOptions& options, const Board& board,
                       GuestKernel& guest) {
  for (const BoardModule& wanted : board_modules) {
    if (std::ranges::none_of(board.cameras, wanted.serves) || has_module(guest, wanted.name)) {
      continue;
    }
    try {
      ModuleBuild build = wanted.sources(choice);
      build.debug_info = options.debug_info;
      for (Module& module : build_modules(choice, build).modules) {
        guest.modules.push_back(std::move(module));
      }
    } catch (const Error& error) {
      if (!wanted.optional) throw;
      warn_of_missing(wanted.name, error);
    }
  }
}

void add_psys_driver(const KernelChoice& choice, const StockDriver& driver,
                     const KernelOptions& options, const BuiltModules& drivers,
                     GuestKernel& guest) {
  if (driver.module != "intel_ipu7" || !has_module(guest, "intel_ipu7") ||
      has_module(guest, "intel_ipu7_psys")) {
    return;
  }
  try {
    const std::optional<ModuleBuild> build = psys_build(choice, driver, options, drivers);
    if (!build) return log_info("the guest has no PSYS driver: intel_ipu7 came without its source");
    guest.modules.push_back(build_modules(choice, *build).modules.at(0));
  } catch (const Error& error) {
    // The IPU driver's private interface may have moved on, and capture works without PSYS.
    warn_of_missing("PSYS driver, and so gives raw frames only", error);
  }
}

Path symbols_among(const std::vector<Module>& modules, const std::string& name) {
  const auto module = std::ranges::find(modules, name, &Module::name);
  return module != modules.end() ? module->symbols : Path();
}

Path find_symbols(const KernelChoice& choice, const StockDriver& driver, const GuestKernel& guest,
                  const std::string& module) {
  if (module.empty()) return guest.vmlinux;
  if (Path built = symbols_among(guest.modules, module); !built.empty()) return built;
  if (!choice.build.empty()) return listed_module(guest.kernel, "modules.order", module);
  if (!choice.is_debian() || !module.starts_with(driver.module)) return {};
  // Debian strips its modules, but the same source and compiler give the same code.
  try {
    return symbols_among(build_modules(choice, stock_build(choice, driver, {})).modules, module);
  } catch (const Error& error) {
    log_warning("there are no symbols for {}: {}", module, error.what());
    return {};
  }
}

}  // namespace

GuestKernel prepare_kernel(const KernelOptions& options, const Board& board, GuestOptions& guest) {
  const KernelChoice choice = choose_kernel(options.kernel);
  const StockDriver& driver = stock_driver(board.chip);
  const BuiltModules drivers = build_drivers(choice, driver, options);
  GuestKernel prepared{choice.bootable(), choice.vmlinux, drivers.modules};
  add_psys_driver(choice, driver, options, drivers, prepared);
  add_board_modules(choice, options, board, prepared);

  guest.kernel = prepared.kernel;
  guest.modules.clear();
  for (const Module& module : prepared.modules) guest.modules.push_back(module.file);
  if (options.debug_info) guest.kernel_arguments.emplace_back("nokaslr");
  guest.symbolise = [choice, driver, prepared](const std::string& report) {
    return symbolise(report, [&](const std::string& module) {
      return find_symbols(choice, driver, prepared, module);
    });
  };
  return prepared;
}

}  // namespace ipuemu
