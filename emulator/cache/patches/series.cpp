#include "cache/patches/series.h"

#include <glob.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <map>

#include "base/input_files.h"
#include "base/printable.h"
#include "cache/store/pack.h"

namespace ipuemu {
namespace {

/// Not through /dev/stdin, which cannot be opened for a socket or another user's pipe.
std::string standard_input() {
  if (isatty(STDIN_FILENO) != 0) {
    throw bad_input("--patch - reads standard input, which is a terminal; pipe the patches in");
  }
  std::string bytes;
  std::array<char, 65536> piece;
  while (const ssize_t size = read(STDIN_FILENO, piece.data(), piece.size())) {
    throw_if_interrupted();
    if (size < 0 && errno == EINTR) continue;
    if (size < 0) throw bad_input("cannot read standard input: {}", last_error());
    bytes.append(piece.data(), static_cast<size_t>(size));
    if (bytes.size() > most_patch_bytes) {
      throw bad_input("standard input holds over {} MiB, which is too much for --patch",
                      most_patch_bytes >> 20);
    }
  }
  return bytes;
}

const std::string& piped_bytes(const std::string& name) {
  static std::map<std::string, std::string> kept;
  if (!kept.contains(name)) {
    kept.emplace(name, name == "-" ? standard_input() : read_file(name, most_patch_bytes));
  }
  return kept.at(name);
}

std::vector<Path> visible_entries(const Path& folder) {
  std::error_code error;
  std::vector<Path> entries(fs::directory_iterator(folder, error), {});
  if (error) throw bad_input("cannot read {}: {}", folder.string(), error.message());
  std::erase_if(entries, [](const Path& path) { return path.filename().native()[0] == '.'; });
  std::ranges::sort(entries);
  return entries;
}

std::vector<std::string> glob_matches(const std::string& pattern) {
  glob_t found{};
  std::vector<std::string> names;
  if (glob(pattern.c_str(), 0, nullptr, &found) == 0) {
    names.assign(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  }
  globfree(&found);
  return names;
}

class SeriesReader {
 public:
  explicit SeriesReader(const std::vector<DriverProfile>& profiles) : profiles_(profiles) {}

  void add(const std::string& name) {
    if (name == "-") return add_mailbox(piped_bytes(name), "standard input");
    if (add_built_in(name)) return;
    std::error_code ignored;
    if (fs::exists(name, ignored)) return add_path(name);
    const std::vector<std::string> matches = glob_matches(name);
    if (matches.empty()) {
      throw bad_input("there is no such file, and {}",
                      unknown_name("patch", name, patch_names(profiles_)));
    }
    add_paths({matches.begin(), matches.end()});
  }

  const Series& series() const { return series_; }

 private:
  bool add_built_in(const std::string& name) {
    for (const DriverProfile& profile : profiles_) {
      const auto file = std::ranges::find(profile.patches, Path(name), &Path::stem);
      if (file == profile.patches.end()) continue;
      const size_t first = series_.patches.size();
      add_file(*file);
      for (Patch& patch : std::span(series_.patches).subspan(first)) {
        patch.name = name;
        patch.built_in = true;
      }
      return true;
    }
    return false;
  }

  void add_path(const Path& path) {
    if (!fs::is_directory(path)) return is_list(path) ? add_listed(path) : add_file(path);
    if (fs::is_directory(path / "cur") || fs::is_directory(path / "new")) return add_maildir(path);
    add_paths(visible_entries(path));
  }

  /// A folder's entries, or a pattern's.
  void add_paths(const std::vector<Path>& paths) {
    if (const auto list = std::ranges::find_if(paths, is_list); list != paths.end()) {
      add_listed(*list);
      for (const Path& path : paths) {
        if (path != *list && !files_.contains(fs::weakly_canonical(path))) {
          pass_over(path, "is not in the series file");
        }
      }
      return;
    }
    for (const Path& path : paths) {
      if (!fs::is_regular_file(path)) {
        pass_over(path, "is no file");
      } else if (path.native().ends_with('~') || path.extension() == ".orig" ||
                 path.extension() == ".rej") {
        pass_over(path, "is a backup");
      } else {
        add_file(path);
      }
    }
  }

  /// Quilt's and StGit's list of patches.
  static bool is_list(const Path& path) {
    if (!fs::is_regular_file(path)) return false;
    const std::string text = read_file(path, most_patch_bytes);
    return text.starts_with("# This series applies on ") ||
           (path.filename() == "series" && !text.starts_with("From ") &&
            text.find("\n@@ -") == text.npos && decompressed(text, path) == text);
  }

  void add_listed(const Path& list) {
    protect_input(list);
    const std::set<Path> earlier = files_;
    for (std::string line : split(read_file(list), '\n')) {
      std::ranges::replace(line, '\t', ' ');
      line = trim(line.substr(0, line.starts_with('#') ? 0 : line.find(" #")));
      if (line.empty()) continue;
      if (line.ends_with(" -p0") || line.ends_with(" -p1")) line.resize(line.size() - 4);
      const Path file = list.parent_path() / trim(line);
      if (!fs::is_regular_file(file)) {
        throw bad_input("{} lists '{}', which is no file beside it", list.string(),
                        printable(line));
      }
      // A shell's `series/*` names both the patches and their list.
      if (!earlier.contains(fs::canonical(file))) add_file(file);
    }
  }

  void add_maildir(const Path& folder) {
    for (const char* part : {"cur", "new"}) {
      if (!fs::is_directory(folder / part)) continue;
      std::vector<Path> mails = visible_entries(folder / part);
      std::ranges::sort(
          mails, [](const Path& a, const Path& b) { return strverscmp(a.c_str(), b.c_str()) < 0; });
      for (const Path& mail : mails) add_file(mail);
    }
  }

  void add_file(const Path& file) {
    if (!fs::is_regular_file(file)) return add_mailbox(piped_bytes(file), file);
    protect_input(file);
    files_.insert(fs::canonical(file));
    add_mailbox(read_file(file, most_patch_bytes), file);
  }

  void add_mailbox(std::string_view bytes, const std::string& name) {
    const Series more = read_mailbox(bytes, name);
    series_.patches.insert(series_.patches.end(), more.patches.begin(), more.patches.end());
    series_.notes.insert(series_.notes.end(), more.notes.begin(), more.notes.end());
    if (std::max(series_.patches.size(), files_.size()) > most_mails) {
      throw bad_input("--patch takes at most {} patches, and {} is one more", most_mails, name);
    }
  }

  void pass_over(const Path& path, std::string_view why) {
    series_.notes.push_back(
        fmt::format("{} {}, and is passed over", printable(path.native()), why));
  }

  const std::vector<DriverProfile>& profiles_;
  std::set<Path> files_;
  Series series_;
};

}  // namespace

Series read_series(const std::vector<std::string>& names,
                   const std::vector<DriverProfile>& profiles) {
  SeriesReader reader(profiles);
  for (const std::string& name : names) reader.add(name);
  if (!names.empty() && reader.series().patches.empty()) {
    throw bad_input("there is no unified diff in {}; make one with git format-patch or diff -u{}",
                    names == Arguments{"-"} ? "standard input" : join(names, ", "),
                    reader.series().notes.empty() ? "" : "\n" + reader.series().notes.front());
  }
  return reader.series();
}

std::vector<std::string> patch_names(const std::vector<DriverProfile>& profiles) {
  std::set<std::string> names;
  for (const DriverProfile& profile : profiles) {
    for (const Path& file : profile.patches) names.insert(file.stem());
  }
  return {names.begin(), names.end()};
}

}  // namespace ipuemu
