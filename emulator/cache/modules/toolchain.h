#pragma once

// What builds modules for a kernel: its headers, kbuild and the compiler that built it.

#include "cache/modules/kernel_choice.h"

namespace ipuemu {

/// A per-user folder whose path kbuild can cope with. It is in the cache, unless the cache's path
/// holds a space, a comma or the like.
Path workshop_dir();

/// The folder to give to `make -C`. For a Debian kernel it is set up on first use, and runs
/// Debian's compiler through that release's own loader, so it works on any host and without root.
Path kbuild_dir(const KernelChoice& kernel);

/// Text that changes whenever the kernel changes in a way that could matter to a module.
std::string kbuild_identity(const KernelChoice& kernel);

}  // namespace ipuemu
