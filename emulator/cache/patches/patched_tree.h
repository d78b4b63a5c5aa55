#pragma once

// The tree with a scenario's fixes and the user's patches.

#include "cache/modules/kernel_tree.h"

namespace ipuemu {

struct PatchedTree {
  KernelTree tree;
  std::set<std::string> changed{};  ///< The paths that the user's patches change.
  /// The user's patches were not simply there already, so they have to change a module.
  bool must_change = false;
  std::vector<TestedPatch> patches{};
  std::vector<std::string> notes{};
};

/// A patch that does not fit is a failure.
PatchedTree patch_tree(const KernelChoice& kernel, const KernelOptions& options);

}  // namespace ipuemu
