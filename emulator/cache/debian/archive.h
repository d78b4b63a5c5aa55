#pragma once

#include "cache/debian/lock_file.h"
#include "cache/debian/packages.h"

namespace ipuemu {

/// $IPUEMU_MIRROR, or the Debian mirror in the host's apt sources.
std::optional<std::string> debian_mirror();
/// $IPUEMU_KEYRING, or the host's copy of Debian's archive keys.
Path debian_keyring();

/// Debian's archive, through the host's apt with its state in the cache. The host's proxy and
/// credentials apply; its sources, packages and hooks do not. One process has it at a time.
class Archive {
 public:
  explicit Archive(std::vector<Pin> pins = locked_packages());

  /// The .deb files of a set, downloaded unless the cache has them.
  std::vector<Path> fetch(const PackageSet& set);
  std::string query(const Arguments& apt_cache_arguments) const;

 private:
  struct Download {
    std::string package;
    std::string version;
    std::string file;
    uintmax_t size;
  };

  Command apt(const std::string& program, const Arguments& arguments) const;
  void configure(const std::string& mirror);
  void update_lists();
  std::vector<Download> resolve(const PackageSet& set) const;
  void download(const std::string& title, const std::vector<Download>& files) const;

  std::vector<Pin> pins_;
  Path state_;
  FileLock lock_;
  bool lists_are_fresh_ = false;
};

}  // namespace ipuemu
