#pragma once

// What `--kernel` names.

#include <optional>
#include <string>
#include <vector>

#include "cache/boot/kernel.h"

namespace ipuemu {

/// A kernel, and what there is to build modules for it.
struct KernelChoice {
  std::string release;
  Path image{};  ///< Empty for a kernel of Debian's archive.
  Path modules{};
  Path build{};    ///< What `make -C` takes. Empty if Debian's headers serve, or nothing does.
  Path source{};   ///< Its source tree, if the user has one.
  Path vmlinux{};  ///< With symbols.

  /// Whether Debian's archive has, or had, headers and sources for it.
  bool is_debian() const;
  /// Fetches a Debian kernel.
  Kernel bootable() const;
};

/// Takes a Debian version or release, an image or a build folder; empty is the default kernel.
KernelChoice choose_kernel(const std::string& name);

/// The release that a bzImage or a vmlinux states.
std::optional<std::string> image_release(std::string_view image);

/// The newest of these Debian releases that `version`, such as "7.2" or "7.2.9", stands for.
std::optional<std::string> newest_release(const std::string& version,
                                          const std::vector<std::string>& releases);

}  // namespace ipuemu
