#include "cache/boot/kernel.h"

#include <algorithm>
#include <mutex>

#include "base/error.h"
#include "base/log.h"
#include "base/paths.h"
#include "cache/debian/archive.h"
#include "cache/store/cache.h"

namespace ipuemu {
namespace {

constexpr std::string_view image_prefix = "linux-image-";
constexpr std::string_view snapshot_advice =
    "set IPUEMU_SNAPSHOT to an archive of old packages, or import a cache";

const Pin& kernel_pin() {
  for (const Pin& pin : locked_packages()) {
    if (pin.package.starts_with(image_prefix)) return pin;
  }
  throw failure("packages.lock names no kernel");
}

std::string newest_in(const std::string& suite) {
  for (const std::string& package : package_dependencies("linux-image-amd64/" + suite)) {
    if (package.starts_with(image_prefix)) return package.substr(image_prefix.size());
  }
  throw failure("{} has left Debian's archive, and {} has no other kernel; {}",
                kernel_pin().package, suite, snapshot_advice);
}

/// Since Linux 6.19, the image package only depends on packages with the binary and the modules.
std::vector<std::string> kernel_packages(const std::string& release) {
  const std::string image = std::string(image_prefix) + release;
  std::vector<std::string> packages = package_dependencies(image);
  std::erase_if(packages, [&](const std::string& name) { return !name.ends_with(release); });
  packages.push_back(image);
  return packages;
}

Path listed_module(const Kernel& kernel, const char* list, const std::string& name) {
  if (kernel.modules.empty() || !fs::exists(kernel.modules / list)) return {};
  const std::string text = read_file(kernel.modules / list);
  std::string plain = text;
  std::ranges::replace(plain, '-', '_');
  const size_t at = plain.find('/' + name + '.');
  if (at == plain.npos) return {};
  const size_t start = text.rfind('\n', at) + 1;
  return kernel.modules / (text.substr(start, at + 1 + name.size() - start) + ".ko");
}

}  // namespace

Path kernel_module_file(const Kernel& kernel, const std::string& name) {
  return listed_module(kernel, "modules.order", name);
}

bool is_built_in(const Kernel& kernel, const std::string& name) {
  return !listed_module(kernel, "modules.builtin", name).empty();
}

std::string pinned_kernel_release() { return kernel_pin().package.substr(image_prefix.size()); }

std::string default_kernel_release() {
  const Pin& pin = kernel_pin();
  std::string pinned = pinned_kernel_release();
  if (find_cache_entry("linux-" + pinned, pinned)) return pinned;
  // A successor is kept, so that later runs need no network, until a snapshot offers better.
  const bool is_settled =
      find_cache_entry("successor", pin.package) && setting("IPUEMU_SNAPSHOT").empty();
  if (!is_settled && !is_offline() && package_version(pin.package)) return pinned;
  std::string successor = read_file(
      cache_entry("successor", pin.package,
                  [&](const Path& draft) { write_file(draft / "release", newest_in(pin.suite)); }) /
      "release");
  static std::once_flag warned;
  std::call_once(warned, [&] {
    log_warning("Linux {} has left Debian's archive; taking {}. For the former, {}", pinned,
                successor, snapshot_advice);
  });
  return successor;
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
