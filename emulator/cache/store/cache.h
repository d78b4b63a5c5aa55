#pragma once

#include <functional>
#include <optional>

#include "base/files.h"

namespace ipuemu {

/// $IPUEMU_CACHE, or ipuemu in the user's cache folder. It may not exist yet.
Path cache_dir();
/// Creates a folder in the cache, or says how to choose another cache.
void make_cache_dir(const Path& folder);

/// The cache's folder for `recipe`, a text that names everything its contents depend on. If there
/// is none yet, `fill` writes into an empty draft folder, which then appears under its final name
/// in one step. Other processes that want the same entry wait. Never change a finished entry.
Path cache_entry(std::string_view name, std::string_view recipe,
                 const std::function<void(const Path& draft)>& fill);

/// The entry, if it has been made.
std::optional<Path> find_cache_entry(std::string_view name, std::string_view recipe);

/// Names a file's path, size and time of change, for a recipe.
std::string file_stamp(const Path& file);

}  // namespace ipuemu
