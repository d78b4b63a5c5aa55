#include "cache/modules/camera_modules.h"

#include <algorithm>

#include "cache/modules/stock_source.h"
#include "cache/patches/kernel_paths.h"

namespace ipuemu {
namespace {

std::vector<std::string> include_lines(std::string_view text) {
  constexpr std::string_view word = "include";
  std::vector<std::string> names;
  for (size_t at = 0; (at = text.find('#', at)) != text.npos;) {
    ++at;
    std::string_view line = trim(text.substr(at, text.find('\n', at) - at));
    if (!line.starts_with(word)) continue;
    line = trim(line.substr(word.size()));
    if (line.starts_with('"') || line.starts_with('<')) {
      names.emplace_back(line.substr(0, line.find_first_of("\">", 1)));
    }
  }
  return names;
}

}  // namespace

CameraModules::CameraModules(KernelTree tree) : tree_(std::move(tree)) {
  for (const std::string& folder : tree_.camera_folders()) add_folder(folder);
}

void CameraModules::add_folder(const std::string& folder) {
  const Makefile makefile = parse_makefile(tree_.read(folder + "/Makefile").value_or(""));
  for (const MakefileModule& module : makefile.modules) {
    modules_.push_back({module, folder, makefile.other_lines});
  }
  for (const std::string& name : makefile.subfolders) {
    const std::string inner = (Path(folder) / name).lexically_normal();
    const bool is_deeper = is_inside(inner, folder) && !inner.ends_with('/');
    if (is_deeper && std::ranges::count(tree_.camera_folders(), inner) == 0) add_folder(inner);
  }
}

const CameraModule* CameraModules::find(const std::string& name) const {
  const auto module = std::ranges::find(modules_, name, &CameraModule::name);
  return module != modules_.end() ? &*module : nullptr;
}

const DriverProfile* CameraModules::ipu_driver_of(const CameraModule& module) const {
  for (const DriverProfile& profile : tree_.profiles()) {
    if (!profile.folder.empty() && is_inside(module.makefile(), profile.folder)) return &profile;
  }
  return nullptr;
}

CameraModules::Paths CameraModules::sources_of(const CameraModule& module) const {
  Paths paths;
  for (const MakefileModule::Source& source : module.sources) {
    if (source.option.empty() || source.option == module.option ||
        tree_.is_configured(source.option)) {
      paths.insert((Path(module.folder) / source.file).lexically_normal());
    }
  }
  return paths;
}

CameraModules::Paths CameraModules::with_local_headers(const Paths& files,
                                                       const std::string& folder) const {
  return included_from(files, folder, false);
}

CameraModules::Paths CameraModules::with_all_headers(const Paths& files,
                                                     const std::string& folder) const {
  return included_from(files, folder, true);
}

const std::optional<std::vector<std::string>>& CameraModules::includes_of(
    const std::string& path) const {
  const auto [entry, is_new] = includes_.try_emplace(path);
  if (is_new) {
    if (const auto text = tree_.read(path)) entry->second = include_lines(*text);
  }
  return entry->second;
}

CameraModules::Paths CameraModules::included_from(Paths files, const std::string& folder,
                                                  bool with_global) const {
  // A deleted header is still found, so that what includes it is rebuilt and fails.
  const auto is_known = [&](const std::string& path) {
    return includes_of(path) || tree_.edits().contains(path);
  };
  for (std::vector<std::string> left(files.begin(), files.end()); !left.empty();) {
    const std::string file = std::move(left.back());
    left.pop_back();
    for (const std::string& include : includes_of(file).value_or(std::vector<std::string>())) {
      const std::string name = include.substr(1);
      std::vector<std::string> places;
      if (include.starts_with('"')) {
        places = {(Path(file).parent_path() / name).lexically_normal(),
                  (Path(folder) / name).lexically_normal()};
      }
      if (with_global) places.insert(places.end(), {"include/" + name, "include/uapi/" + name});
      if (places.empty()) continue;
      const auto found = std::ranges::find_if(places, is_known);
      const std::string& path = found != places.end() ? *found : places.front();
      if (files.insert(path).second) left.push_back(path);
    }
  }
  return files;
}

SourceFiles CameraModules::buildable(const std::vector<const CameraModule*>& modules) const {
  if (const DriverProfile* profile = ipu_driver_of(*modules.front())) {
    std::set<std::string> options{profile->config};
    for (const CameraModule& module : modules_) {
      if (module.folder == profile->folder && !module.option.empty()) options.insert(module.option);
    }
    SourceFiles files = tree_.read_folder(profile->folder);
    files["Kbuild"] = kbuild_with_options(options);
    return files;
  }

  const std::string& folder = modules.front()->folder;
  Paths paths{modules.front()->makefile()};
  std::vector<std::string> objects;
  for (const CameraModule* module : modules) {
    // Also those that another configuration would compile.
    for (const MakefileModule::Source& source : module->sources) {
      paths.insert(folder + '/' + source.file);
    }
    objects.push_back(module->stem + ".o");
  }
  SourceFiles files{{"Kbuild", kbuild_with_objects(objects)}};
  for (const std::string& path : with_local_headers(paths, folder)) {
    const std::optional<std::string> text = tree_.read(path);
    if (text && is_inside(path, folder)) files[path.substr(folder.size() + 1)] = *text;
  }
  return files;
}

}  // namespace ipuemu
