#pragma once

#include "base/process.h"

namespace ipuemu {

/// Text that the tutorial's firmware has once, and what takes its place.
using SourceEdits = std::vector<std::pair<std::string, std::string>>;

Path source_dir();

/// Compiles the tutorial's firmware with these edits into `library`, and returns that path.
Path build_example_firmware(const Path& library, const SourceEdits& edits = {},
                            const Arguments& options = {});

}  // namespace ipuemu
