#include "cache/store/cache.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <map>
#include <mutex>

#include "base/paths.h"
#include "base/sha256.h"

namespace ipuemu {
namespace {

constexpr size_t hash_digits = 12;

/// While entries_used_by() runs, its result.
std::set<std::string>* survey = nullptr;
struct MissingEntry {};

std::string entry_name(std::string_view name, std::string_view recipe) {
  return fmt::format("{}-{}", name, sha256(recipe).substr(0, hash_digits));
}

/// Every program that uses the cache holds a shared lock on its folder to its end.
int hold_cache() {
  static std::mutex mutex;
  static std::map<Path, Fd> held;
  const std::scoped_lock lock(mutex);
  Fd& folder = held[cache_dir()];
  if (!folder) {
    folder = Fd(open(cache_dir().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    flock(folder.get(), LOCK_SH);
  }
  return folder.get();
}

/// For `cache prune`. A read-only cache does without.
void note_use(const Path& folder) {
  if (survey != nullptr) {
    survey->insert(folder.filename());
  } else {
    utimensat(AT_FDCWD, folder.c_str(), nullptr, 0);
  }
}

bool is_plain(const Path& path) {
  return std::ranges::all_of(path.native(), [](unsigned char c) {
    return std::isalnum(c) != 0 || std::string_view("/._+-").find(char(c)) != std::string::npos;
  });
}

/// This user's folder with a plain path, for a cache that has none.
Path stand_in_for(const Path& cache) {
  Path folder = fmt::format("{}/ipuemu.{}.{}", access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp",
                            getuid(), sha256(cache.native()).substr(0, hash_digits));
  mkdir(folder.c_str(), S_IRWXU);
  struct stat status{};
  if (lstat(folder.c_str(), &status) != 0 || !S_ISDIR(status.st_mode) ||
      status.st_uid != getuid() || (status.st_mode & S_IRWXO) != 0) {
    throw failure(
        "{} is not this user's private folder; remove it, or set IPUEMU_CACHE to a path "
        "of plain letters and digits",
        folder.string());
  }
  std::error_code exists;
  fs::create_directory_symlink(cache, folder / "cache", exists);
  return folder;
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

Path plain_cache_dir() {
  std::error_code ignored;
  const Path cache = fs::weakly_canonical(cache_dir() / "", ignored).lexically_normal();
  if (cache.empty()) return cache_dir();  // Its first use says what is wrong with it.
  const Path folder = cache.has_filename() ? cache : cache.parent_path();
  return is_plain(folder) ? folder : stand_in_for(folder) / "cache";
}

Path workshop_dir() {
  const Path cache = make_cache_dir("").parent_path();
  Path folder = (fs::is_symlink(cache) ? cache.parent_path() : cache) / "workshop";
  fs::create_directory(folder);
  note_use(folder);
  return folder;
}

Path make_cache_dir(const Path& folder) {
  std::error_code error;
  fs::create_directories(cache_dir() / folder, error);
  if (error) {
    throw failure("cannot write to the cache {}: {}; set IPUEMU_CACHE to another folder",
                  cache_dir().string(), error.message());
  }
  hold_cache();
  return plain_cache_dir() / folder;
}

std::optional<Path> find_cache_entry(std::string_view name, std::string_view recipe) {
  hold_cache();
  std::error_code ignored;
  if (!fs::is_directory(cache_dir() / entry_name(name, recipe), ignored)) return std::nullopt;
  Path entry = plain_cache_dir() / entry_name(name, recipe);
  note_use(entry);
  return entry;
}

Path cache_entry(std::string_view name, std::string_view recipe,
                 const std::function<void(const Path& draft)>& fill) {
  if (auto found = find_cache_entry(name, recipe)) return *found;
  if (survey != nullptr) throw MissingEntry();
  const Path draft = make_cache_dir("drafts") / entry_name(name, recipe);
  Path entry = plain_cache_dir() / draft.filename();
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

bool is_entry_name(const std::string& name) {
  std::string pattern = "[a-z]*-";
  for (size_t digit = 0; digit < hash_digits; ++digit) pattern += "[0-9a-f]";
  return is_plain(name) && fnmatch(pattern.c_str(), name.c_str(), FNM_PATHNAME) == 0;
}

std::set<std::string> entries_used_by(const std::function<void()>& action, bool& complete) {
  std::set<std::string> names;
  const auto end_survey = [](std::set<std::string>*) { survey = nullptr; };
  const std::unique_ptr<std::set<std::string>, decltype(end_survey)> scope(survey = &names);
  try {
    action();
  } catch (const MissingEntry&) {
    complete = false;
  }
  return names;
}

void claim_whole_cache() {
  if (flock(hold_cache(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    throw failure("another ipuemu is using {}; try again when it has ended", cache_dir().string());
  }
}

void remove_from_cache(const Path& folder) {
  const Path doomed = folder.parent_path() / entry_name("removed", {});
  if (folder != doomed) fs::remove_all(doomed);
  if (fs::exists(folder)) fs::rename(folder, doomed);
  fs::remove_all(doomed);
}

std::string file_stamp(const Path& file) {
  return fmt::format("{} {} {}\n", fs::absolute(file).string(), fs::file_size(file),
                     fs::last_write_time(file).time_since_epoch().count());
}

}  // namespace ipuemu
