#pragma once

#include "cache/modules/source_files.h"

namespace ipuemu {

/// The file of a name from driver/patches, or the user's own. Throws bad input.
Path find_patch(const std::string& name_or_file);

enum class PatchOutcome { applied, already_there, conflict };

struct PatchResult {
  PatchOutcome outcome = PatchOutcome::conflict;
  std::string messages;
};

/// Applies a unified diff, such as `git format-patch` writes, whole or not at all. Its paths may
/// start at the files' own folder, or at a kernel tree in which that is `place_in_kernel`.
PatchResult apply_patch(SourceFiles& files, const Path& patch, const Path& place_in_kernel);

}  // namespace ipuemu
