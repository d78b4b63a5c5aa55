#pragma once

#include <functional>
#include <optional>
#include <set>

#include "base/files.h"

namespace ipuemu {

/// $IPUEMU_CACHE, or ipuemu in the user's cache folder. It may not exist yet.
Path cache_dir();
/// The same folder by a path of plain characters, which make, the dynamic loader and QEMU's options
/// can take. For a path with a space, a colon or the like, that is a link in /var/tmp.
Path plain_cache_dir();
/// Where modules are built. It is in the cache, or else beside that link, since make resolves it.
Path workshop_dir();
/// Creates a folder in the cache, or says how to choose another cache.
Path make_cache_dir(const Path& folder);

/// The cache's folder for `recipe`, a text that names everything its contents depend on. If there
/// is none yet, `fill` writes into an empty draft folder, which then appears under its final name
/// in one step. Other processes that want the same entry wait. Never change a finished entry.
Path cache_entry(std::string_view name, std::string_view recipe,
                 const std::function<void(const Path& draft)>& fill);
/// The entry, if it has been made.
std::optional<Path> find_cache_entry(std::string_view name, std::string_view recipe);
/// Whether a name has the form of an entry's.
bool is_entry_name(const std::string& name);

/// The names of the entries that `action` finds. It may make none, and so stops at the first that
/// is missing; `complete` then turns false. Call it while no other thread uses the cache.
std::set<std::string> entries_used_by(const std::function<void()>& action, bool& complete);

/// Keeps other programs from using the cache until this one ends. Throws if any is using it.
void claim_whole_cache();
/// Removes a folder of a claimed cache, so that half of it is never taken for an entry.
void remove_from_cache(const Path& folder);

/// Names a file's path, size and time of change, for a recipe.
std::string file_stamp(const Path& file);

}  // namespace ipuemu
