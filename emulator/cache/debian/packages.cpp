#include "cache/debian/packages.h"

#include <algorithm>

#include "base/log.h"
#include "base/text.h"
#include "cache/debian/archive.h"
#include "cache/store/cache.h"

namespace ipuemu {
namespace {

void merge_into_usr(const Path& tree) {
  for (const char* name : {"bin", "sbin", "lib", "lib64"}) {
    const Path outside = tree / name;
    if (fs::is_symlink(outside)) continue;
    fs::create_directories(tree / "usr" / name);
    if (fs::exists(outside)) {
      fs::copy(outside, tree / "usr" / name,
               fs::copy_options::recursive | fs::copy_options::copy_symlinks);
      fs::remove_all(outside);
    }
    fs::create_directory_symlink(Path("usr") / name, outside);
  }
}

/// An absolute link would lead out of the tree, to the host's file of that name.
void make_links_relative(const Path& tree) {
  std::vector<Path> links;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(tree)) {
    if (entry.is_symlink() && fs::read_symlink(entry).is_absolute()) links.push_back(entry);
  }
  for (const Path& link : links) {
    const Path target = tree / fs::read_symlink(link).relative_path();
    fs::remove(link);
    fs::create_symlink(target.lexically_relative(link.parent_path()), link);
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

void unpack_packages_into(const PackageSet& set, const Path& tree) {
  const std::vector<Path> debs = Archive().fetch(set);
  log_info("unpacking {}", set.name);
  fs::create_directories(tree);
  std::string manifest;
  for (const Path& deb : debs) {
    run_checked({{"dpkg-deb", "--extract", deb, tree}});
    manifest += deb.stem().string() + "\n";
  }
  merge_into_usr(tree);
  make_links_relative(tree);
  write_file(tree / "packages.txt", manifest);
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
