#pragma once

// The cache's entries as one file: a tar archive, compressed with zstd, that starts with its
// version and ends with a digest of all that lies between.

#include <set>

#include "base/files.h"

namespace ipuemu {

void export_entries(const std::set<std::string>& names, GrowingFile& file);

/// Adds the file's entries that the cache lacks, and returns how many those were. A file that is
/// damaged, or reaches outside its entries, throws bad input and changes nothing.
size_t import_entries(const Path& file);

}  // namespace ipuemu
