#pragma once

#include <string>

#include "base/files.h"

namespace ipuemu {

/// A kernel that a guest can boot. It needs virtio PCI, block and console devices, devtmpfs and
/// EROFS, built in or among its modules.
struct Kernel {
  std::string release;  ///< As `uname -r` prints it.
  Path image;           ///< A bzImage, or a vmlinux with a PVH entry point.
  Path modules{};       ///< A folder with its .ko, .ko.xz or .ko.zst files at any depth, or empty.
};

/// The file of one of the kernel's own modules, as modules.order names it; or no path.
Path kernel_module_file(const Kernel& kernel, const std::string& name);
bool is_built_in(const Kernel& kernel, const std::string& name);

/// The release in packages.lock.
std::string pinned_kernel_release();
/// That one, or its successor if it has left the archive.
std::string default_kernel_release();

/// Debian's kernel of this release, such as "7.3.4+deb13-amd64", fetched on first use.
Kernel debian_kernel(const std::string& release);

}  // namespace ipuemu
