#pragma once

// What the cache holds, and what of that a run needs.

#include <chrono>
#include <set>
#include <vector>

#include "base/files.h"

namespace ipuemu {

/// Makes all that `capture`, `test` and `--driver` need with a kernel of Debian's, side by side.
/// `kernel` is as for `--kernel`.
void fill_cache(const std::string& kernel, bool with_qemu);

struct Essentials {
  std::set<std::string> entries;
  bool complete = true;
};
/// Those entries, as far as the cache has them. It downloads nothing from then on.
Essentials find_essentials(const std::string& kernel);

struct CacheItem {
  enum class Kind {
    essential,  ///< An entry that a run with the default kernel needs, or the module builds.
    other,      ///< Any other entry.
    leftover,   ///< Downloads and unfinished drafts.
  };

  Path path;
  Kind kind{};
  uint64_t bytes = 0;
  std::chrono::days unused{};
};

/// What ipuemu has put into the cache, by name.
std::vector<CacheItem> list_cache();

}  // namespace ipuemu
