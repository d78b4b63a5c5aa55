#pragma once

// What builds modules for a kernel: its headers, kbuild and the compiler that built it.

#include "cache/modules/kernel_choice.h"

namespace ipuemu {

struct Toolchain {
  Path kbuild;              ///< The folder to give to `make -C`.
  Path programs;            ///< Where make and strip are; empty for the host's.
  std::string search_path;  ///< The PATH of a build.
};

/// For a Debian kernel it is set up on first use, and runs Debian's make and compiler through that
/// release's own loader, so it works on any host and without root.
Toolchain find_toolchain(const KernelChoice& kernel);

/// The cache's entries that a Debian kernel's toolchain is made of.
struct ToolchainPackages {
  explicit ToolchainPackages(const std::string& release);

  Path headers;
  int compiler_version;
  Path compiler;
};

/// The folder that holds the include/ which modules are built with.
Path header_tree(const KernelChoice& kernel);
/// The text of its .config; empty if that is not known.
std::string kernel_config(const KernelChoice& kernel);

/// Text that changes whenever the kernel changes in a way that could matter to a module.
std::string kbuild_identity(const KernelChoice& kernel);

}  // namespace ipuemu
