#pragma once

// A camera module's source as a folder that builds by itself.

#include "cache/patches/patched_tree.h"

namespace ipuemu {

struct ModuleSources {
  std::string folder;  ///< In the kernel's tree.
  SourceFiles files;
  std::vector<std::string> notes{};  ///< What it lacks of the patches.
};

/// `name` is a module's, or the last part of a camera folder's path. Throws bad input, also for
/// patches that change nothing of it.
ModuleSources module_sources(const PatchedTree& patched, std::string name);

/// Writes the sources into an empty or new folder, with a GNUmakefile for plain `make`. It leaves
/// nothing behind if it fails.
void check_out(const SourceFiles& sources, const KernelChoice& kernel, const Path& folder);

}  // namespace ipuemu
