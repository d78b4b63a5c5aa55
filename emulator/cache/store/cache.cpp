#include "cache/store/cache.h"

#include "base/error.h"
#include "base/paths.h"
#include "base/sha256.h"

namespace ipuemu {
namespace {

Path entry_path(std::string_view name, std::string_view recipe) {
  return cache_dir() / fmt::format("{}-{}", name, sha256(recipe).substr(0, 12));
}

}  // namespace

Path cache_dir() {
  if (const std::string chosen = setting("IPUEMU_CACHE"); !chosen.empty()) {
    return fs::absolute(chosen);
  }
  if (const std::string base = setting("XDG_CACHE_HOME"); base.starts_with('/')) {
    return Path(base) / "ipuemu";
  }
  if (setting("HOME").empty()) throw failure("set HOME or IPUEMU_CACHE to say where the cache is");
  return Path(setting("HOME")) / ".cache/ipuemu";
}

void make_cache_dir(const Path& folder) {
  std::error_code error;
  fs::create_directories(cache_dir() / folder, error);
  if (error) {
    throw failure("cannot write to the cache {}: {}; set IPUEMU_CACHE to another folder",
                  cache_dir().string(), error.message());
  }
}

std::optional<Path> find_cache_entry(std::string_view name, std::string_view recipe) {
  Path entry = entry_path(name, recipe);
  std::error_code ignored;
  if (fs::is_directory(entry, ignored)) return entry;
  return std::nullopt;
}

Path cache_entry(std::string_view name, std::string_view recipe,
                 const std::function<void(const Path& draft)>& fill) {
  if (auto found = find_cache_entry(name, recipe)) return *found;
  Path entry = entry_path(name, recipe);
  make_cache_dir("drafts");
  const Path draft = cache_dir() / "drafts" / entry.filename();
  const FileLock lock(Path(draft).concat(".lock"),
                      fmt::format("waiting for another ipuemu to set up {}", name));
  if (fs::is_directory(entry)) return entry;

  fs::remove_all(draft);  // What a killed run left.
  fs::create_directory(draft);
  try {
    fill(draft);
  } catch (...) {
    std::error_code ignored;
    fs::remove_all(draft, ignored);
    throw;
  }
  fs::rename(draft, entry);
  return entry;
}

std::string file_stamp(const Path& file) {
  return fmt::format("{} {} {}\n", fs::absolute(file).string(), fs::file_size(file),
                     fs::last_write_time(file).time_since_epoch().count());
}

}  // namespace ipuemu
