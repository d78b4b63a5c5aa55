#pragma once

#include "cache/debian/packages.h"

namespace ipuemu {

/// The cache's git, iasl, make and mkfs.erofs, so that the host needs none of them. Its folder
/// busybox/ has the common utilities.
Path tools_tree();

/// Runs one of them. The host's own serves while the cache has none, which spares a download.
Command tool(const std::string& name, const Arguments& arguments);

/// Links the programs that a BusyBox has into a folder, but for those that are there already.
void link_busybox_applets(const Arguments& busybox, const Path& target, const Path& folder);

/// Writes a read-only, uncompressed image of a folder.
void make_erofs(const Path& folder, const Path& image);

}  // namespace ipuemu
