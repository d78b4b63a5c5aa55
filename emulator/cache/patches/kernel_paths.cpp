#include "cache/patches/kernel_paths.h"

#include <fnmatch.h>

#include <algorithm>

#include "base/files.h"

namespace ipuemu {
namespace {

/// A pattern also matches all that is inside a folder which it matches.
bool matches_path(const std::string& path, std::initializer_list<const char*> patterns) {
  return std::ranges::any_of(patterns, [&](const char* pattern) {
    return fnmatch(pattern, path.c_str(), FNM_PATHNAME | FNM_LEADING_DIR) == 0;
  });
}

bool is_core_code(const std::string& path) {
  return matches_path(path, {"arch/x86",
                             "block",
                             "fs/*.[ch]",
                             "fs/debugfs",
                             "fs/kernfs",
                             "fs/sysfs",
                             "init",
                             "kernel",
                             "lib",
                             "mm",
                             "drivers/acpi",
                             "drivers/base",
                             "drivers/clk/clk.[ch]",
                             "drivers/clk/clk-devres.c",
                             "drivers/clk/clk-fixed-rate.c",
                             "drivers/clk/clkdev.c",
                             "drivers/dma-buf",
                             "drivers/gpio/gpiolib*",
                             "drivers/i2c/*.[ch]",
                             "drivers/i2c/busses/i2c-designware*",
                             "drivers/iommu/*.[ch]",
                             "drivers/iommu/intel",
                             "drivers/leds/led-*",
                             "drivers/mfd/intel-lpss*",
                             "drivers/misc/eeprom/at24.c",
                             "drivers/nvmem/core.c",
                             "drivers/pci/*.[ch]",
                             "drivers/pci/msi",
                             "drivers/pinctrl/core.[ch]",
                             "drivers/pinctrl/intel",
                             "drivers/regulator/core.c",
                             "drivers/regulator/devres.c"});
}

}  // namespace

const std::vector<std::string>& shared_camera_folders() {
  static const std::vector<std::string> folders{"drivers/media/mc",
                                                "drivers/media/v4l2-core",
                                                "drivers/media/common/videobuf2",
                                                "drivers/media/pci/intel",
                                                "drivers/platform/x86/intel/int3472",
                                                "drivers/media/i2c"};
  return folders;
}

PathKind kind_of_path(const std::string& path, const std::vector<std::string>& camera_folders) {
  const std::string name = Path(path).filename();
  if (name.starts_with("Kconfig") || name.starts_with("README") || name == "TODO" ||
      name.ends_with(".rst")) {
    return PathKind::other;
  }
  if (std::ranges::any_of(camera_folders, [&](auto& folder) { return is_inside(path, folder); })) {
    return PathKind::module;
  }
  if (is_inside(path, "include") && name.ends_with(".h")) {
    return is_inside(path, "include/dt-bindings") ? PathKind::other : PathKind::header;
  }
  const bool is_code = name.ends_with(".c") || name.ends_with(".h") || name.ends_with(".S");
  return is_code && is_core_code(path) ? PathKind::core : PathKind::other;
}

bool begins_at_kernel_root(const std::string& path) {
  return matches_path(
      path, {".mailmap", "CREDITS",  "Documentation", "LICENSES", "MAINTAINERS", "arch", "block",
             "certs",    "crypto",   "drivers",       "fs",       "include",     "init", "io_uring",
             "ipc",      "kernel",   "lib",           "mm",       "net",         "rust", "samples",
             "scripts",  "security", "sound",         "tools",    "usr",         "virt"});
}

bool is_camera_header(const std::string& path) {
  return matches_path(
      path,
      {"include/media", "include/linux/videodev2.h", "include/uapi/linux/videodev2.h",
       "include/uapi/linux/v4l2-*", "include/uapi/linux/media*", "include/trace/events/v4l2.h",
       "include/trace/events/vb2.h", "include/linux/platform_data/x86/int3472.h"});
}

bool is_inside(std::string_view path, std::string_view folder) {
  return path.starts_with(folder) && path.substr(folder.size()).starts_with('/');
}

}  // namespace ipuemu
