#include "cache/patches/roots.h"

#include <algorithm>

#include "cache/patches/kernel_paths.h"

namespace ipuemu {
namespace {

/// git removes one leading folder, which is too many or too few for some of `diff -u`'s paths.
std::string from_kernel_root(const KernelTree& tree, const std::string& name) {
  if (begins_at_kernel_root(name)) return name;
  for (const std::string top : {"drivers/", "include/"}) {
    if (const size_t at = name.find('/' + top); at != name.npos) return name.substr(at + 1);
    if (name.find('/') != name.npos && tree.exists(top + name)) return top + name;
  }
  return name;
}

/// How many of the paths could be there, and how many are.
using RootScore = std::pair<size_t, size_t>;

RootScore score_of(const KernelTree& tree, const PatchRoot& root,
                   const std::set<std::string>& names) {
  RootScore score;
  for (const std::string& name : names) {
    const std::string path = root.path_of(tree, name);
    bool possible = false;
    if (root.driver) {
      const Path parent = Path(name).parent_path();
      std::error_code ignored;
      possible =
          !parent.empty() && fs::is_directory(tree.drivers()[*root.driver].given / parent, ignored);
    } else if (root.folder.empty()) {
      // Each driver's folder has a Makefile too.
      if (!begins_at_kernel_root(path)) continue;
      possible = true;
    }
    const bool exists = tree.exists(path);
    score.first += possible || exists ? 1 : 0;
    score.second += exists ? 1 : 0;
  }
  return score;
}

std::vector<PatchRoot> best_roots(const KernelTree& tree, const std::vector<PatchRoot>& roots,
                                  const std::set<std::string>& names) {
  std::vector<PatchRoot> best;
  RootScore highest{1, 0};
  for (const PatchRoot& root : roots) {
    const RootScore score = score_of(tree, root, names);
    if (score > highest) best.clear();
    highest = std::max(highest, score);
    if (score == highest) best.push_back(root);
  }
  // A patch that does not fit the user's driver is not for another one with files of those names.
  if (!best.empty() && best.front().driver) {
    std::erase_if(best, [](const PatchRoot& root) { return !root.folder.empty(); });
  }
  return best;
}

}  // namespace

std::string PatchRoot::path_of(const KernelTree& tree, const std::string& name) const {
  if (driver) return tree.path_in_driver(*driver, name);
  return folder.empty() ? from_kernel_root(tree, name) : folder + '/' + name;
}

std::vector<PatchRoot> likeliest_roots(const KernelTree& tree, const Patch& patch,
                                       const std::vector<Patch>& series) {
  std::vector<PatchRoot> own;
  for (size_t driver = tree.drivers().size(); driver-- > 0;) {
    if (!tree.drivers()[driver].is_ready()) own.push_back({driver});
  }
  std::vector<PatchRoot> roots = own;
  roots.emplace_back();
  std::ranges::transform(tree.camera_folders().rbegin(), tree.camera_folders().rend(),
                         std::back_inserter(roots),
                         [](const std::string& folder) { return PatchRoot{{}, folder}; });
  if (auto best = best_roots(tree, roots, patch.paths); !best.empty()) return best;
  std::set<std::string> names;
  for (const Patch& other : series) names.insert(other.paths.begin(), other.paths.end());
  std::vector<PatchRoot> best = best_roots(tree, roots, names);
  return best.empty() ? own : best;
}

}  // namespace ipuemu
