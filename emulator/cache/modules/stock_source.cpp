#include "cache/modules/stock_source.h"

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/log.h"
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

void extract(const std::string& package, const Path& folder) {
  const Path tree = folder / "package";
  unpack_packages_into({package, {package}}, tree);
  log_info("extracting the camera drivers from {}", package);
  Arguments tar{"tar",
                "--extract",
                "--use-compress-program=xz -T0",
                "--no-same-owner",
                "--strip-components=1",
                "--wildcards",
                "--file=" + package + ".tar.xz",
                "--directory=" + folder.string()};
  for (const std::string& part : extracted) tar.push_back(fmt::format("{}/{}", package, part));
  run_checked({.arguments = tar, .directory = tree / "usr/src"});
  fs::remove_all(tree);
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
  return cache_entry("camera-source", kernel.release + " " + join(extracted, " "),
                     [&](const Path& draft) { extract(package, fs::absolute(draft)); });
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
      kernel.release, kbuild_dir(kernel).string());
  files[".gitignore"] = "*.o\n*.ko\n*.mod\n*.mod.c\n.*.cmd\nModule.symvers\nmodules.order\n";
  write_sources(files, folder);
}

}  // namespace ipuemu
