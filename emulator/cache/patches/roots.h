#pragma once

// A patch does not say where its paths start, so that is told from the files that they name.

#include "cache/modules/kernel_tree.h"
#include "cache/patches/mailbox.h"

namespace ipuemu {

/// A folder of `--driver`, a camera folder, or with neither the kernel's root.
struct PatchRoot {
  std::optional<size_t> driver{};
  std::string folder{};

  /// Where one of a patch's paths is in the tree.
  std::string path_of(const KernelTree& tree, const std::string& name) const;
};

/// Those that fit equally well, the user's folders first. The rest of the series decides for a
/// patch that only adds files.
std::vector<PatchRoot> likeliest_roots(const KernelTree& tree, const Patch& patch,
                                       const std::vector<Patch>& series);

}  // namespace ipuemu
