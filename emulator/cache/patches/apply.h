#pragma once

// Applies patches to a kernel tree in memory, with `git apply`.

#include "cache/modules/kernel_tree.h"
#include "cache/patches/mailbox.h"

namespace ipuemu {

struct AppliedSeries {
  KernelTree tree;
  std::vector<TestedPatch> patches{};  ///< Without those that are left out for not fitting.
  std::vector<std::string> notes{};
  std::string conflict{};  ///< If there is one, nothing else is valid.
  size_t applied = 0;
  size_t already_there = 0;
  size_t irrelevant = 0;
};

/// Each patch is applied whole, but for the files that cannot matter, or is there already. Its
/// paths may start at the kernel's root, at a folder of `--driver` or at a camera folder. A change
/// to the core of the kernel is bad input. A profile's patch is left out if it does not fit the
/// user's driver, which may have fixed that bug in its own way.
AppliedSeries apply_series(const KernelTree& tree, const std::vector<Patch>& patches);

}  // namespace ipuemu
