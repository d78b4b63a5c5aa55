#pragma once

#include <mutex>

#include "cache/debian/packages.h"

namespace ipuemu {

/// Whether downloads are forbidden, by $IPUEMU_OFFLINE.
bool is_offline();
/// Where packages would come from, in words. Throws what keeps this host from fetching any.
std::string describe_downloads();

/// Debian's archive, through the host's apt with its state in the cache. The host's proxy and
/// credentials apply; its sources, packages and hooks do not. One thread has it at a time.
class Archive {
 public:
  explicit Archive(std::vector<Pin> pins = locked_packages());

  /// The .deb files of a set, downloaded unless the cache has them.
  std::vector<Path> fetch(const PackageSet& set);
  std::optional<std::string> version_of(const std::string& package);
  std::string query(const Arguments& apt_cache_arguments) const;

 private:
  struct Download {
    std::string package;
    std::string version;
    std::string file;
    uintmax_t size;
  };

  Command apt(const std::string& program, const Arguments& arguments) const;
  void configure();
  std::optional<std::string> unlisted_mirror() const;
  void update_lists();
  std::vector<Download> resolve(const PackageSet& set) const;
  void download(const std::string& title, const std::vector<Download>& files) const;

  std::vector<Pin> pins_;
  std::scoped_lock<std::mutex> among_threads_;
  Path state_;
  FileLock lock_;
  bool lists_are_fresh_ = false;
};

}  // namespace ipuemu
