#include "cache/patches/apply.h"

#include <algorithm>

#include "base/printable.h"
#include "base/private_dir.h"
#include "base/sha256.h"
#include "cache/modules/stock_source.h"
#include "cache/patches/git.h"
#include "cache/patches/kernel_paths.h"
#include "cache/patches/roots.h"

namespace ipuemu {
namespace {

enum class Direction { forward, reverse };

struct GitOutcome {
  std::string conflict;
  KernelTree::Edits files;
};

std::string glob_quoted(std::string_view name) {
  std::string quoted;
  for (const char c : name) {
    if (std::string_view("*?[\\").find(c) != std::string::npos) quoted += '\\';
    quoted += c;
  }
  return quoted;
}

/// `files` has those of the patch's paths that are to be patched.
GitOutcome git_apply(const Patch& patch, Direction direction, const KernelTree::Edits& files) {
  Arguments arguments{"apply", "--whitespace=nowarn"};
  arguments.insert(arguments.end(), patch.git_options.begin(), patch.git_options.end());
  if (direction == Direction::reverse) arguments.emplace_back("--reverse");
  for (const std::string& path : patch.paths) {
    if (!files.contains(path)) arguments.push_back("--exclude=" + glob_quoted(path));
  }
  SourceFiles present;
  for (const auto& [path, contents] : files) {
    if (contents) present[path] = *contents;
  }

  // Each scenario asks again, and forked workers inherit the answers.
  static thread_local std::map<std::string, GitOutcome> known;
  const std::string key = sha256(patch.diff + shell_join(arguments)) + digest(present);
  if (known.contains(key)) return known.at(key);

  const PrivateDir scratch;
  const Path folder = scratch / "tree";
  fs::create_directory(folder);
  write_sources(present, folder);
  write_file(scratch / "diff", patch.diff);
  const ProcessResult result = run_git(arguments, folder, scratch / "diff");
  const std::string words = printable(trim(result.errors));
  if (result.status > 1) throw failure("git cannot apply the patch {}: {}", patch.name, words);
  if (result.status == 1) return known[key] = {words + '\n', {}};
  GitOutcome outcome;
  for (const auto& [path, contents] : files) {
    const fs::file_status status = fs::symlink_status(folder / path);
    if (fs::is_symlink(status)) {
      throw bad_input("the patch {} makes {} a link, which ipuemu cannot build from", patch.name,
                      printable(path));
    }
    outcome.files[path] =
        fs::is_regular_file(status) ? std::optional(read_file(folder / path)) : std::nullopt;
  }
  return known[key] = outcome;
}

Error needs_own_kernel(const Patch& patch, const std::string& path) {
  return bad_input(
      "the patch {} changes {}, which is not part of a camera module; build a kernel with it, and "
      "give --kernel BUILD_DIR",
      patch.name, printable(path));
}

std::string abridged(std::vector<std::string> names) {
  constexpr size_t most_named = 8;
  if (names.size() > most_named + 1) {
    const size_t rest = names.size() - most_named;
    names.resize(most_named);
    names.push_back(fmt::format("and {} more", rest));
  }
  return printable(join(names, ", "));
}

struct Attempt {
  std::string conflict{};
  std::vector<std::string> left_out{};
  bool in_driver = false;  ///< It is for a folder of `--driver`.
};

/// The tree changes only if there is no conflict.
Attempt apply_at(KernelTree& tree, const Patch& patch, const PatchRoot& root, Direction direction) {
  Attempt attempt;
  KernelTree::Edits files;
  std::string core_file;
  for (const std::string& name : patch.paths) {
    const std::string path = root.path_of(tree, name);
    const PathKind kind =
        path.starts_with('@') ? PathKind::module : kind_of_path(path, tree.camera_folders());
    if (kind == PathKind::other) {
      attempt.left_out.push_back(name);
      continue;
    }
    // A kernel that was built with the change is just what it needs.
    if (kind == PathKind::core && tree.kernel().source.empty()) throw needs_own_kernel(patch, path);
    if (kind == PathKind::core) core_file = path;
    bool in_driver = false;
    for (size_t driver = 0; driver < tree.drivers().size(); ++driver) {
      in_driver = in_driver || tree.name_in_driver(driver, path);
    }
    if (!in_driver && !tree.has_source()) source_tree(tree.kernel());  // It throws, and says why.
    attempt.in_driver = attempt.in_driver || in_driver;
    files[name] = tree.read(path);
  }
  if (files.empty()) return attempt;

  const GitOutcome outcome = git_apply(patch, direction, files);
  attempt.conflict = outcome.conflict;
  if (!attempt.conflict.empty()) return attempt;
  if (!core_file.empty() && direction == Direction::forward) {
    throw needs_own_kernel(patch, core_file);
  }
  for (const auto& [name, contents] : outcome.files) tree.write(root.path_of(tree, name), contents);
  return attempt;
}

class SeriesApplier {
 public:
  SeriesApplier(KernelTree tree, const std::vector<Patch>& patches)
      : tree_(std::move(tree)), patches_(patches) {}

  /// Takes the patches before `first` to be there already.
  AppliedSeries apply_from(size_t first) const {
    AppliedSeries result{tree_};
    skip(result, 0, first);
    for (size_t index = first; index < patches_.size(); ++index) {
      const Patch& patch = patches_[index];
      const Attempt attempt = apply(result.tree, patch, Direction::forward);
      if (attempt.conflict.empty()) {
        record(result, patch, attempt);
      } else if (const size_t end = end_of_applied_run(result.tree, index); end != index) {
        skip(result, index, end);
        index = end - 1;
      } else if (patch.built_in && attempt.in_driver) {
        result.notes.push_back(
            fmt::format("the patch {} does not fit your driver, and is left out", patch.name));
      } else {
        result.conflict = fmt::format(
            "the patch {} does not fit {}:\n{}", patch.name,
            attempt.in_driver ? "your driver" : "the source of Linux " + tree_.kernel().release,
            trim(attempt.conflict));
        break;
      }
    }
    return result;
  }

  /// Whether these patches are there. The last is undone first, as it may rewrite the others'
  /// lines.
  bool are_there(KernelTree tree, size_t first, size_t end) const {
    while (end > first) {
      if (!apply(tree, patches_[--end], Direction::reverse).conflict.empty()) return false;
    }
    return true;
  }

 private:
  Attempt apply(KernelTree& tree, const Patch& patch, Direction direction) const {
    std::optional<Attempt> first;
    for (const PatchRoot& root : likeliest_roots(tree, patch, patches_)) {
      Attempt attempt = apply_at(tree, patch, root, direction);
      if (attempt.conflict.empty()) return attempt;
      if (!first) first = std::move(attempt);
    }
    return first.value_or(Attempt{"neither the kernel nor a folder of --driver has " +
                                  abridged({patch.paths.begin(), patch.paths.end()})});
  }

  size_t end_of_applied_run(const KernelTree& tree, size_t first) const {
    for (size_t end = first + 1; end <= patches_.size(); ++end) {
      if (are_there(tree, first, end)) return end;
    }
    return first;
  }

  void skip(AppliedSeries& result, size_t first, size_t end) const {
    for (const Patch& patch : std::span(patches_).subspan(first, end - first)) {
      result.patches.push_back(patch.record);
      result.notes.push_back(fmt::format("the patch {} is there already", patch.name));
      ++result.already_there;
    }
  }

  static void record(AppliedSeries& result, const Patch& patch, const Attempt& attempt) {
    result.patches.push_back(patch.record);
    ++(attempt.left_out.size() == patch.paths.size() ? result.irrelevant : result.applied);
    if (attempt.left_out.empty()) return;
    result.notes.push_back(fmt::format("left out of the patch {}, as no camera module needs it: {}",
                                       patch.name, abridged(attempt.left_out)));
  }

  KernelTree tree_;
  const std::vector<Patch>& patches_;
};

}  // namespace

AppliedSeries apply_series(const KernelTree& tree, const std::vector<Patch>& patches) {
  const SeriesApplier applier(tree, patches);
  AppliedSeries result = applier.apply_from(0);
  // An early patch may fit a second time, where a later one that is there too has undone it.
  for (size_t first = patches.size(); !result.conflict.empty() && first > 0; --first) {
    if (!applier.are_there(tree, 0, first)) continue;
    if (AppliedSeries rest = applier.apply_from(first); rest.conflict.empty()) return rest;
  }
  return result;
}

}  // namespace ipuemu
