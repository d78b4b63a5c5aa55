#include "cache/modules/stock_source.h"

#include <fnmatch.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "cache/debian/packages.h"
#include "cache/store/cache.h"

namespace ipuemu {
namespace {

/// Each exists in every series, whichever IPU drivers that has.
const std::vector<std::string> extracted{"drivers/staging/media/ipu*",
                                         "drivers/media/pci/intel",
                                         "drivers/media/i2c",
                                         "drivers/media/mc",
                                         "drivers/media/v4l2-core",
                                         "drivers/media/common/videobuf2",
                                         "drivers/platform/x86/intel/int3472",
                                         "scripts/checkpatch.pl",
                                         "scripts/spelling.txt",
                                         "scripts/const_structs.checkpatch"};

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

SourceFiles stock_driver_sources(const KernelChoice& kernel, const DriverProfile& driver) {
  if (driver.folder.empty()) {
    throw bad_input("the profile {} names no folder in the kernel's source", driver.name);
  }
  const Path folder = source_tree(kernel) / driver.folder;
  if (!fs::is_directory(folder)) {
    throw bad_input("kernel {} has no {}", kernel.release, driver.folder);
  }
  SourceFiles files = read_sources(folder);
  files["Kbuild"] = kbuild_with_options({driver.config});
  return files;
}

std::string kbuild_with_options(const std::set<std::string>& options) {
  std::string text = "# Builds the kernel's own Makefile outside its tree.\n";
  for (const std::string& option : options) text += option + " := m\n";
  return text + "include $(src)/Makefile\n";
}

std::string kbuild_with_objects(const std::vector<std::string>& objects) {
  return fmt::format("{}obj-y :=\nobj-m := {}\n", kbuild_with_options({}), join(objects, " "));
}

}  // namespace ipuemu
