#include "cache/modules/stock_source.h"

#include <fnmatch.h>

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/text.h"
#include "cache/debian/packages.h"
#include "cache/modules/toolchain.h"
#include "cache/store/cache.h"
#include "machine/board/platform.h"

namespace ipuemu {
namespace {

constexpr std::array drivers{
    StockDriver{"ipu6", "drivers/media/pci/intel/ipu6", "CONFIG_VIDEO_INTEL_IPU6", "intel_ipu6",
                "ipu6.c", "seeded-bugs-ipu6.json"},
    StockDriver{"ipu7", "drivers/staging/media/ipu7", "CONFIG_VIDEO_INTEL_IPU7", "intel_ipu7",
                "ipu7.c", "seeded-bugs.json"},
};

/// Each exists in every series, whichever IPU drivers that has.
const std::vector<std::string> extracted{
    "drivers/staging/media/ipu*", "drivers/media/pci/intel", "drivers/media/i2c",
    "scripts/checkpatch.pl",      "scripts/spelling.txt",    "scripts/const_structs.checkpatch"};

/// The source package is named after a series, and moves on within it while older kernels stay.
Pin source_pin(const std::string& package, const std::string& release) {
  const auto locked = std::ranges::find(locked_packages(), package, &Pin::package);
  if (release == pinned_kernel_release() && locked != locked_packages().end()) return *locked;
  return {package, package_version("linux-headers-" + release).value_or(release),
          "trixie-backports"};
}

void extract_sources(const Pin& pin, const Path& folder) {
  const auto read = [&](PackReader& package, const PackMember& tarball) {
    if (tarball.path.filename() != pin.package + ".tar.xz") return;
    PackReader source(package);
    while (const std::optional<PackMember> member = source.next()) {
      const Path name = member->path.lexically_relative(pin.package);
      const auto holds = [&](const std::string& part) {
        return fnmatch(part.c_str(), name.c_str(), FNM_PATHNAME | FNM_LEADING_DIR) == 0;
      };
      if (member->size == 0 || std::ranges::none_of(extracted, holds)) continue;
      fs::create_directories((folder / name).parent_path());
      extract(source, *member, folder / name);
    }
  };
  write_file(folder / "packages.txt", read_packages({pin.package, {pin.package}}, read, {pin}));
}

}  // namespace

const StockDriver& stock_driver(const std::string& chip) {
  const auto* platform = std::ranges::find(platforms, chip, &Platform::chip);
  for (const StockDriver& driver : drivers) {
    if (platform != platforms.end() && driver.generation == platform->generation) return driver;
  }
  throw failure("no stock driver is known for the chip {}", chip);
}

Path source_tree(const KernelChoice& kernel) {
  if (!kernel.source.empty()) return kernel.source;
  if (!kernel.is_debian()) {
    throw bad_input("the source of kernel {} is not known; give --kernel its build folder",
                    kernel.release);
  }
  const size_t minor = kernel.release.find('.') + 1;
  const std::string package =
      "linux-source-" + kernel.release.substr(0, kernel.release.find_first_of(".+", minor));
  return cache_entry(
      "camera-source", kernel.release + "\n" + join(extracted, " "),
      [&](const Path& draft) { extract_sources(source_pin(package, kernel.release), draft); });
}

SourceFiles stock_driver_sources(const KernelChoice& kernel, const StockDriver& driver) {
  const Path folder = source_tree(kernel) / driver.folder;
  if (!fs::is_directory(folder)) {
    throw bad_input("kernel {} has no {}", kernel.release, driver.folder);
  }
  SourceFiles files = read_sources(folder);
  files["Kbuild"] = fmt::format(
      "# Builds the kernel's own Makefile outside its tree.\n{} := m\ninclude $(src)/Makefile\n",
      driver.config);
  return files;
}

void check_out(const SourceFiles& sources, const KernelChoice& kernel, const Path& folder) {
  make_output_dir(folder);
  if (!fs::is_empty(folder)) {
    throw bad_input("{} is not empty; name a new folder, so that nothing is overwritten",
                    folder.string());
  }
  SourceFiles files = sources;
  files["GNUmakefile"] = fmt::format(
      "# For plain make. Set KDIR to build for another kernel than {}.\n"
      "KDIR ?= {}\n\n"
      ".PHONY: modules clean\n"
      "modules clean:\n"
      "\t$(MAKE) -C \"$(KDIR)\" M=\"$(CURDIR)\" CONFIG_DEBUG_INFO_BTF_MODULES= $@\n",
      kernel.release, find_toolchain(kernel).kbuild.string());
  files[".gitignore"] = "*.o\n*.ko\n*.mod\n*.mod.c\n.*.cmd\nModule.symvers\nmodules.order\n";
  write_sources(files, folder);
}

}  // namespace ipuemu
