#pragma once

// A module's sources, held in memory so that they can be patched and named by their content.

#include <map>
#include <string>

#include "base/files.h"

namespace ipuemu {

/// The contents of each file by its relative path.
using SourceFiles = std::map<std::string, std::string>;

/// A folder's files, without hidden folders, build products and captures. Refuses, as bad input,
/// a folder that is too large to be a module's.
SourceFiles read_sources(const Path& folder);

/// Writes the files that differ from what the folder holds, so that make rebuilds no more than it
/// must. Scripts become executable.
void write_sources(const SourceFiles& files, const Path& folder);

/// The same, and removes the files that an earlier call wrote and that are gone now.
void mirror_sources(const SourceFiles& files, const Path& folder);

std::string digest(const SourceFiles& files);

/// Whether kbuild finds its instructions in the folder.
bool has_makefile(const Path& folder);

}  // namespace ipuemu
