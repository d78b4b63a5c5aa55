#include "cache/boot/kernel.h"

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "cache/debian/lock_file.h"
#include "cache/debian/packages.h"
#include "cache/store/cache.h"

namespace ipuemu {
namespace {

constexpr std::string_view image_prefix = "linux-image-";

bool in_archive(const std::string& package) {
  std::string pattern = "^";
  for (const char c : package)
    pattern += c == '+' || c == '.' ? fmt::format("[{}]", c) : std::string(1, c);
  const std::vector<std::string> found = search_packages(pattern + "$");
  return std::count(found.begin(), found.end(), package) != 0;
}

std::string available_release(const Pin& pin) {
  if (in_archive(pin.package)) return pin.package.substr(image_prefix.size());
  for (const std::string& package : package_dependencies("linux-image-amd64/" + pin.suite)) {
    if (!package.starts_with(image_prefix)) continue;
    log_warning("{} has left Debian's archive; taking {}", pin.package, package);
    return package.substr(image_prefix.size());
  }
  throw failure("{} has left Debian's archive, and {} has no other kernel", pin.package, pin.suite);
}

/// Since Linux 6.19, the image package only depends on packages with the binary and the modules.
std::vector<std::string> kernel_packages(const std::string& release) {
  const std::string image = std::string(image_prefix) + release;
  std::vector<std::string> packages = package_dependencies(image);
  std::erase_if(packages, [&](const std::string& name) { return !name.ends_with(release); });
  packages.push_back(image);
  return packages;
}

}  // namespace

std::string default_kernel_release() {
  for (const Pin& pin : locked_packages()) {
    if (!pin.package.starts_with(image_prefix)) continue;
    const Path entry = cache_entry("release", pin.package, [&](const Path& draft) {
      write_file(draft / "release", available_release(pin));
    });
    return read_file(entry / "release");
  }
  throw failure("packages.lock names no kernel");
}

Kernel debian_kernel(const std::string& release) {
  const std::string name = "linux-" + release;
  const Path tree = cache_entry(name, release, [&](const Path& draft) {
    unpack_packages_into({name, kernel_packages(release)}, draft);
  });
  const Path modules = tree / "usr/lib/modules" / release;
  const Path in_boot = tree / "boot" / ("vmlinuz-" + release);
  return {release, fs::exists(in_boot) ? in_boot : modules / "vmlinuz", modules};
}

}  // namespace ipuemu
