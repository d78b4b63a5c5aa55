#pragma once

// Debian packages, fetched by apt with its signature checks and unpacked without root.

#include <string>
#include <vector>

#include "base/process.h"
#include "cache/debian/lock_file.h"
#include "cache/store/pack.h"

namespace ipuemu {

struct PackageSet {
  std::string name;  ///< Names the cache entry and the progress lines.
  /// Each is taken at its version in packages.lock, or else at trixie's, or else at the backports'.
  std::vector<std::string> packages;
  bool with_dependencies = false;
  std::vector<std::string> without{};  ///< Dependencies to leave out, with all that only they need.
};

/// The folder in which the set is unpacked as under "/", with /bin and /lib linked into /usr and
/// absolute links made relative. It uses the network only the first time.
Path unpack_packages(const PackageSet& set);

/// The same into a folder of the caller's, for a cache entry that needs only part of the set.
void unpack_packages_into(const PackageSet& set, const Path& tree);
/// Shows each file of the set to `read`, unpacking none. Returns the packages' names, one a line.
using MemberReader = std::function<void(PackReader& pack, const PackMember& member)>;
std::string read_packages(const PackageSet& set, const MemberReader& read,
                          const std::vector<Pin>& pins = locked_packages());
/// The set and its pinned versions, for the recipe of such an entry.
std::string recipe_of(const PackageSet& set);

/// The names in the archive that match a regular expression. It needs the network once a day.
std::vector<std::string> search_packages(const std::string& pattern);
/// The version that would be fetched, if the archive has the package.
std::optional<std::string> package_version(const std::string& package);
/// The names that a package depends on directly.
std::vector<std::string> package_dependencies(const std::string& package);

/// The arguments that run a program of an unpacked tree, such as "usr/bin/make", with that tree's
/// own loader and libraries.
Arguments tree_program(const Path& tree, const Path& program);

}  // namespace ipuemu
