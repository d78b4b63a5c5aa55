#include "cache/patches/patched_tree.h"

#include <algorithm>

#include "cache/patches/apply.h"
#include "cache/patches/kernel_paths.h"
#include "cache/patches/series.h"

namespace ipuemu {
namespace {

void add_differences(std::set<std::string>& paths, const KernelTree& a, const KernelTree& b) {
  for (const KernelTree* tree : {&a, &b}) {
    for (const auto& [path, contents] : tree->edits()) {
      if (a.read(path) != b.read(path)) paths.insert(path);
    }
  }
}

/// Whether it is for an IPU driver that the user replaces with one that no patch reaches.
bool is_for_replaced_driver(const KernelTree& tree, const Series& fix) {
  const auto is_replaced = [&](const DriverProfile& profile) {
    return std::ranges::any_of(tree.drivers(), [&](const DriverFolder& driver) {
      return driver.place.empty() && driver.modules.contains(profile.modules.front());
    });
  };
  return std::ranges::any_of(tree.profiles(), [&](const DriverProfile& profile) {
    return !profile.folder.empty() && is_replaced(profile) &&
           std::ranges::any_of(fix.patches.front().paths,
                               [&](auto& path) { return is_inside(path, profile.folder); });
  });
}

void add_records(PatchedTree& result, const Series& series, const AppliedSeries& applied) {
  result.patches.insert(result.patches.end(), applied.patches.begin(), applied.patches.end());
  result.notes.insert(result.notes.end(), series.notes.begin(), series.notes.end());
  result.notes.insert(result.notes.end(), applied.notes.begin(), applied.notes.end());
}

}  // namespace

PatchedTree patch_tree(const KernelChoice& kernel, const KernelOptions& options) {
  const KernelTree base(kernel, options);
  const Series own = read_series(options.patches, base.profiles());
  const AppliedSeries alone = apply_series(base, own.patches);

  PatchedTree result{base};
  KernelTree fixed = base;
  AppliedSeries whole = alone;
  for (const std::string& name : options.fixes) {
    const Series fix = read_series({name}, base.profiles());
    if (!is_for_replaced_driver(base, fix)) {
      const AppliedSeries with_fix = apply_series(fixed, fix.patches);
      if (!with_fix.conflict.empty() && options.drivers.empty()) {
        throw failure("{}", with_fix.conflict);
      }
      AppliedSeries with_own = apply_series(with_fix.tree, own.patches);
      if (with_fix.conflict.empty() && (with_own.conflict.empty() || !whole.conflict.empty())) {
        add_records(result, fix, with_fix);
        fixed = with_fix.tree;
        whole = std::move(with_own);
        continue;
      }
    }
    result.notes.push_back(
        fmt::format("the patch {} does not fit your driver, and is left out", name));
  }
  if (!whole.conflict.empty()) throw failure("{}", whole.conflict);

  add_records(result, own, whole);
  result.tree = whole.tree;
  add_differences(result.changed, fixed, whole.tree);
  // A patch that a fix has made already is still the user's change.
  if (alone.conflict.empty()) add_differences(result.changed, base, alone.tree);
  result.must_change = whole.applied > 0 || (whole.irrelevant > 0 && whole.already_there == 0);
  return result;
}

}  // namespace ipuemu
