#pragma once

#include "cache/debian/packages.h"

namespace ipuemu {

/// Runs iasl, mkfs.erofs, xz or zstd from the cache, so that the host needs none of them.
Command tool(const std::string& name, const Arguments& arguments);

/// Writes a read-only, uncompressed image of a folder.
void make_erofs(const Path& folder, const Path& image);

}  // namespace ipuemu
