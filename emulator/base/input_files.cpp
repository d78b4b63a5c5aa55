#include "base/input_files.h"

#include <sys/stat.h>

#include <map>
#include <mutex>
#include <optional>
#include <vector>

namespace ipuemu {
namespace {

using FileIdentity = std::pair<dev_t, ino_t>;

std::optional<FileIdentity> identity_of(const Path& path) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
  return FileIdentity{status.st_dev, status.st_ino};
}

/// Where writing to the path would put a file, also through a link that leads to none yet.
Path landing_place(Path path) {
  constexpr int most_links = 40;
  std::error_code ignored;
  for (int link = 0; link < most_links && fs::is_symlink(path, ignored); ++link) {
    path = path.parent_path() / fs::read_symlink(path, ignored);
  }
  const Path resolved = fs::weakly_canonical(fs::absolute(path), ignored);
  return resolved.empty() ? path : resolved;
}

struct NamedFiles {
  std::mutex mutex;
  std::map<FileIdentity, Path> inputs;
  std::vector<std::pair<std::string, Path>> outputs;
};

NamedFiles& named_files() {
  static NamedFiles files;
  return files;
}

std::optional<Path> input_at(const Path& path) {
  const auto identity = identity_of(path);
  if (!identity) return std::nullopt;
  const std::scoped_lock lock(named_files().mutex);
  const auto found = named_files().inputs.find(*identity);
  // The inode of an input that is gone may have been given to another file.
  if (found == named_files().inputs.end() || identity_of(found->second) != identity)
    return std::nullopt;
  return found->second;
}

Error would_replace(const std::string& output, const Path& input) {
  return bad_input("{} would replace the input {}", output, input.string());
}

}  // namespace

void protect_input(const Path& input) {
  const auto identity = identity_of(input);
  if (!identity) return;
  const std::scoped_lock lock(named_files().mutex);
  named_files().inputs[*identity] = input;
  for (const auto& [option, output] : named_files().outputs) {
    if (identity_of(output) == identity) throw would_replace(option + " " + output.string(), input);
  }
}

bool is_protected_input(const Path& path) { return input_at(path).has_value(); }

void refuse_to_overwrite_input(const Path& output) {
  if (const auto input = input_at(output))
    throw would_replace("writing " + output.string(), *input);
}

void announce_output(const std::string& option, const Path& output) {
  if (output.empty()) return;
  if (const auto input = input_at(output))
    throw would_replace(option + " " + output.string(), *input);
  const auto identity = identity_of(output);
  const std::scoped_lock lock(named_files().mutex);
  for (const auto& [other_option, other] : named_files().outputs) {
    if (landing_place(other) == landing_place(output) ||
        (identity && identity_of(other) == identity)) {
      throw bad_input("{} and {} name one file", std::min(option, other_option),
                      std::max(option, other_option));
    }
  }
  named_files().outputs.emplace_back(option, output);
}

}  // namespace ipuemu
