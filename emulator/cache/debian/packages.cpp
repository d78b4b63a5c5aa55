#include "cache/debian/packages.h"

#include <algorithm>
#include <array>

#include "base/log.h"
#include "base/text.h"
#include "cache/debian/archive.h"
#include "cache/store/cache.h"

namespace ipuemu {
namespace {

constexpr std::array merged_into_usr{"bin", "sbin", "lib", "lib64"};

/// Where a package's path lies in a tree.
Path in_tree(const Path& tree, const Path& path) {
  const Path inside = path.relative_path().lexically_normal();
  const bool moves = !inside.empty() && std::ranges::count(merged_into_usr, *inside.begin()) != 0;
  return moves ? tree / "usr" / inside : tree / inside;
}

void unpack_into(const Path& tree, PackReader& pack, const PackMember& member) {
  using Kind = PackMember::Kind;
  const Path place = in_tree(tree, member.path);
  fs::create_directories(member.kind == Kind::folder ? place : place.parent_path());
  if (fs::is_directory(fs::symlink_status(place))) return;
  fs::remove(place);
  if (member.kind == Kind::hard_link) {
    fs::create_hard_link(in_tree(tree, member.target), place);
  } else if (member.kind == Kind::link) {
    // An absolute link would lead out of the tree, to the host's file of that name.
    const Path target =
        in_tree(tree, ("/" / member.path.parent_path() / member.target).lexically_normal());
    fs::create_symlink(target.lexically_relative(place.parent_path()), place);
  } else if (member.kind != Kind::other) {
    extract(pack, member, place);
  }
}

}  // namespace

std::string recipe_of(const PackageSet& set) {
  std::string recipe = fmt::format("{}; dependencies {}; without {}\n", join(set.packages, " "),
                                   set.with_dependencies, join(set.without, " "));
  for (const Pin& pin : locked_packages()) {
    if (std::count(set.packages.begin(), set.packages.end(), pin.package) != 0) {
      recipe += pin.version + "\n";
    }
  }
  return recipe;
}

std::string read_packages(const PackageSet& set, const MemberReader& read,
                          const std::vector<Pin>& pins) {
  const std::vector<Path> debs = Archive(pins).fetch(set);
  log_info("unpacking {}", set.name);
  std::string manifest;
  for (const Path& file : debs) {
    PackReader deb(file, ExitStatus::infrastructure);
    while (const std::optional<PackMember> part = deb.next()) {
      if (!part->path.native().starts_with("data.tar")) continue;
      PackReader data(deb);
      while (const std::optional<PackMember> member = data.next()) read(data, *member);
    }
    manifest += file.stem().string() + "\n";
  }
  return manifest;
}

void unpack_packages_into(const PackageSet& set, const Path& tree) {
  for (const char* name : merged_into_usr) {
    fs::create_directories(tree / "usr" / name);
    fs::create_directory_symlink(Path("usr") / name, tree / name);
  }
  write_file(tree / "packages.txt", read_packages(set, std::bind_front(unpack_into, tree)));
}

Path unpack_packages(const PackageSet& set) {
  return cache_entry(set.name, recipe_of(set),
                     [&](const Path& draft) { unpack_packages_into(set, draft); });
}

std::vector<std::string> search_packages(const std::string& pattern) {
  std::vector<std::string> names;
  for (const std::string& line :
       split(Archive().query({"search", "--names-only", "--", pattern}), '\n')) {
    names.push_back(line.substr(0, line.find(' ')));
  }
  return names;
}

std::optional<std::string> package_version(const std::string& package) {
  return Archive().version_of(package);
}

std::vector<std::string> package_dependencies(const std::string& package) {
  std::vector<std::string> names;
  for (const std::string& line :
       split(Archive().query({"depends", "--important", "--", package}), '\n')) {
    const std::vector<std::string> words = split(line, ' ');
    if (words.size() == 2 && words[0] == "Depends:") names.push_back(words[1]);
  }
  return names;
}

Arguments tree_program(const Path& tree, const Path& program) {
  const Path libraries = tree / "usr/lib/x86_64-linux-gnu";
  return {libraries / "ld-linux-x86-64.so.2", "--library-path", libraries, tree / program};
}

}  // namespace ipuemu
