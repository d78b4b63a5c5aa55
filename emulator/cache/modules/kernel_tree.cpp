#include "cache/modules/kernel_tree.h"

#include <algorithm>

#include "cache/modules/makefile.h"
#include "cache/modules/stock_source.h"
#include "cache/modules/toolchain.h"
#include "cache/patches/kernel_paths.h"

namespace ipuemu {
namespace {

std::string private_root(size_t driver) { return fmt::format("@{}", driver); }

void apply_edit(SourceFiles& files, const std::string& name,
                const std::optional<std::string>& contents) {
  if (contents) {
    files[name] = *contents;
  } else {
    files.erase(name);
  }
}

}  // namespace

/// What is on disk. It fetches the kernel's source and headers only when they are read.
class KernelTree::Base {
 public:
  Base(KernelChoice choice, const KernelOptions& options)
      : kernel(std::move(choice)),
        profiles(built_in_profiles()),
        folders(shared_camera_folders()),
        make_variables_(options.make_variables) {
    if (!options.profile.empty()) profiles.insert(profiles.begin(), load_profile(options.profile));
    for (const DriverProfile& profile : profiles) {
      if (!profile.folder.empty() && std::ranges::count(folders, profile.folder) == 0) {
        folders.push_back(profile.folder);
      }
    }
    for (const Path& path : options.drivers) drivers.push_back(read_driver_folder(path, profiles));
    if (!has_source() || (options.patches.empty() && options.fixes.empty())) return;
    for (DriverFolder& driver : drivers) {
      if (driver.place.empty() && !driver.is_ready()) driver.place = find_place(driver);
    }
  }

  bool has_source() const { return !kernel.source.empty() || kernel.is_debian(); }

  /// Empty if the kernel has no such file.
  Path stock_file(const std::string& path) {
    const bool is_header = is_inside(path, "include");
    if (path.starts_with('@') || !has_source()) return {};
    Path& root = is_header ? headers_ : source_;
    if (root.empty()) root = is_header ? header_tree(kernel) : source_tree(kernel);
    std::error_code ignored;
    return fs::is_regular_file(root / path, ignored) ? root / path : Path();
  }

  std::optional<std::string> read(const std::string& path) {
    for (size_t index = drivers.size(); index-- > 0;) {
      const DriverFolder& driver = drivers[index];
      const bool is_private = is_inside(path, private_root(index));
      if (!is_private && (driver.place.empty() || !is_inside(path, driver.place))) continue;
      const std::string name = path.substr((is_private ? path.find('/') : driver.place.size()) + 1);
      if (!is_private && !driver.replaces(name)) continue;
      const auto file = driver.files.find(name);
      return file != driver.files.end() ? std::optional(file->second) : std::nullopt;
    }
    const Path file = stock_file(path);
    return file.empty() ? std::nullopt : std::optional(read_file(file));
  }

  bool is_configured(const std::string& option) {
    if (config_.empty()) config_ = '\n' + kernel_config(kernel) + join(make_variables_, "\n");
    const size_t at = config_.rfind('\n' + option + '=');
    if (at == config_.npos) return false;
    const char value = config_[at + option.size() + 2];
    return value == 'y' || value == 'm';
  }

  KernelChoice kernel;
  std::vector<DriverProfile> profiles;
  std::vector<std::string> folders;
  std::vector<DriverFolder> drivers;

 private:
  std::string find_place(const DriverFolder& driver) {
    for (std::vector<std::string> left = folders; !left.empty();) {
      std::string folder = left.back();
      left.pop_back();
      const Path file = stock_file(folder + "/Makefile");
      if (file.empty()) continue;
      const Makefile makefile = parse_makefile(read_file(file));
      for (const MakefileModule& module : makefile.modules) {
        if (driver.modules.contains(module.name) &&
            driver.files.contains(module.sources.front().file)) {
          return folder;
        }
      }
      for (const std::string& name : makefile.subfolders) left.push_back(Path(folder) / name);
    }
    return {};
  }

  std::vector<std::string> make_variables_;
  Path source_;
  Path headers_;
  std::string config_;
};

KernelTree::KernelTree(const KernelChoice& kernel, const KernelOptions& options)
    : base_(std::make_shared<Base>(kernel, options)) {}

const KernelChoice& KernelTree::kernel() const { return base_->kernel; }
const std::vector<DriverProfile>& KernelTree::profiles() const { return base_->profiles; }
const std::vector<std::string>& KernelTree::camera_folders() const { return base_->folders; }
const std::vector<DriverFolder>& KernelTree::drivers() const { return base_->drivers; }
bool KernelTree::has_source() const { return base_->has_source(); }

bool KernelTree::is_configured(const std::string& option) const {
  return base_->is_configured(option);
}

bool KernelTree::exists(const std::string& path) const { return read(path).has_value(); }

std::optional<std::string> KernelTree::read(const std::string& path) const {
  const auto edit = edits_.find(path);
  return edit != edits_.end() ? edit->second : base_->read(path);
}

SourceFiles KernelTree::read_folder(const std::string& folder) const {
  for (size_t index = drivers().size(); index-- > 0;) {
    if (drivers()[index].is_whole && drivers()[index].place == folder) return driver_files(index);
  }
  const Path stock = source_tree(kernel()) / folder;
  SourceFiles files = fs::is_directory(stock) ? read_sources(stock) : SourceFiles();
  for (const auto& [path, contents] : edits_) {
    if (is_inside(path, folder)) apply_edit(files, path.substr(folder.size() + 1), contents);
  }
  if (files.empty()) throw bad_input("kernel {} has no {}", kernel().release, folder);
  return files;
}

void KernelTree::write(const std::string& path, const std::optional<std::string>& contents) {
  if (contents == base_->read(path)) {
    edits_.erase(path);
  } else {
    edits_[path] = contents;
  }
}

KernelTree KernelTree::without_edits() const {
  KernelTree tree = *this;
  tree.edits_.clear();
  return tree;
}

std::string KernelTree::path_in_driver(size_t driver, const std::string& name) const {
  const DriverFolder& folder = drivers().at(driver);
  const bool is_private =
      folder.place.empty() || (folder.files.contains(name) && !folder.replaces(name));
  return (is_private ? private_root(driver) : folder.place) + '/' + name;
}

std::optional<std::string> KernelTree::name_in_driver(size_t driver,
                                                      const std::string& path) const {
  if (is_inside(path, private_root(driver))) return path.substr(path.find('/') + 1);
  const DriverFolder& folder = drivers().at(driver);
  if (folder.place.empty() || !is_inside(path, folder.place)) return std::nullopt;
  std::string name = path.substr(folder.place.size() + 1);
  if (folder.replaces(name) || base_->stock_file(path).empty()) return name;
  return std::nullopt;
}

SourceFiles KernelTree::driver_files(size_t driver) const {
  SourceFiles files = drivers().at(driver).files;
  for (const auto& [path, contents] : edits_) {
    if (const auto name = name_in_driver(driver, path)) apply_edit(files, *name, contents);
  }
  return files;
}

}  // namespace ipuemu
