#include "cache/modules/selection.h"

#include <algorithm>

#include "base/printable.h"
#include "cache/patches/kernel_paths.h"

namespace ipuemu {
namespace {

class ModuleSelector {
  using Paths = CameraModules::Paths;

 public:
  ModuleSelector(const PatchedTree& patched, const CameraModules& modules,
                 const ModuleIndex& kernel_modules, const std::set<std::string>& loaded)
      : tree_(patched.tree),
        changed_(patched.changed),
        modules_(modules),
        before_(tree_.without_edits()),
        kernel_modules_(kernel_modules),
        loaded_(loaded) {
    for (const auto& [path, contents] : tree_.edits()) edited_.insert(path);
    edited_.insert(changed_.begin(), changed_.end());
    unreached_ = edited_;
    has_headers_ = std::ranges::any_of(edited_, is_global);
  }

  Selection select() {
    for (size_t driver = 0; driver < tree_.drivers().size(); ++driver) follow_into_driver(driver);
    for (const CameraModule& module : modules_.all()) take(module, own_sources(module));
    for (const CameraModule& module : modules_.all()) take(module, own_headers(module));
    for (const CameraModule& module : modules_.all()) {
      if (loaded_.contains(module.name) || selection_.to_build.contains(module.name)) {
        take(module, shared_files(module));
      }
    }
    take_other_boards_modules();
    take_dependants();
    add_notes();
    return selection_;
  }

 private:
  static bool is_global(const std::string& path) { return is_inside(path, "include"); }

  static Paths among(const Paths& paths, const Paths& wanted) {
    Paths found;
    std::ranges::set_intersection(paths, wanted, std::inserter(found, found.end()));
    return found;
  }

  /// The last is the one that the guest gets.
  std::optional<size_t> supplier_of(const CameraModule& module) const {
    for (size_t index = tree_.drivers().size(); index-- > 0;) {
      const DriverFolder& driver = tree_.drivers()[index];
      if (driver.modules.contains(module.name) ||
          (driver.is_whole && is_inside(module.makefile(), driver.place))) {
        return index;
      }
    }
    return std::nullopt;
  }

  void follow_into_driver(size_t driver) {
    Paths reached;
    for (const std::string& path : edited_) {
      if (tree_.name_in_driver(driver, path)) reached.insert(path);
    }
    if (has_headers_) {
      Paths files;
      for (const auto& [name, text] : tree_.driver_files(driver)) {
        if (name.ends_with(".c") || name.ends_with(".h")) {
          files.insert(tree_.path_in_driver(driver, name));
        }
      }
      reached.merge(among(modules_.with_all_headers(files, {}), edited_));
    }
    for (const std::string& path : reached) unreached_.erase(path);
    if (!among(reached, changed_).empty()) selection_.changes_drivers = true;
  }

  /// Its edited C files, and its Makefile if that says something new about it.
  Paths own_sources(const CameraModule& module) const {
    if (!is_edited(module.folder)) return {};
    Paths paths = among(modules_.sources_of(module), edited_);
    const CameraModule* old = before_.find(module.name);
    if (old == nullptr || old->sources != module.sources || old->folder != module.folder) {
      paths.insert(module.makefile());
    }
    return paths;
  }

  Paths own_headers(const CameraModule& module) {
    // Reading every sensor driver is slow, and needless if only C files are edited.
    const bool may_have = std::ranges::any_of(edited_, [&](const std::string& path) {
      return is_inside(path, module.folder) && path != module.makefile() &&
             (unreached_.contains(path) || !path.ends_with(".c"));
    });
    if (!may_have) return {};
    return among(modules_.with_local_headers(modules_.sources_of(module), module.folder), edited_);
  }

  /// The edited headers under include/ that it includes, and its Makefile if the flags differ.
  Paths shared_files(const CameraModule& module) const {
    Paths paths;
    if (has_headers_) {
      paths = among(modules_.with_all_headers(modules_.sources_of(module), module.folder), edited_);
    }
    const CameraModule* old = before_.find(module.name);
    if (old != nullptr && old->other_lines != module.other_lines) paths.insert(module.makefile());
    return paths;
  }

  bool is_edited(const std::string& folder) const {
    return std::ranges::any_of(edited_, [&](auto& path) { return is_inside(path, folder); });
  }

  void take(const CameraModule& module, const Paths& reasons) {
    if (reasons.empty()) return;
    if (const std::optional<size_t> driver = supplier_of(module)) {
      const DriverFolder& folder = tree_.drivers()[*driver];
      if (folder.is_ready() || (folder.place.empty() && !std::ranges::all_of(reasons, is_global))) {
        out_of_reach_.insert(module.name);
      }
      return;
    }
    for (const std::string& path : reasons) unreached_.erase(path);
    selection_.to_build.insert(module.name);
    selection_.patched.insert(module.name);
    if (!among(reasons, changed_).empty()) selection_.changed.insert(module.name);
  }

  /// A change that only another board's modules see is built too, so that it shows as unused here.
  void take_other_boards_modules() {
    const Paths unseen = unreached_;
    for (const CameraModule& module : modules_.all()) {
      if (!kernel_modules_.contains(module.name) && module.name != "dw9714") continue;
      const bool is_ipu_driver = modules_.ipu_driver_of(module) != nullptr;
      if (unseen.empty() && !is_ipu_driver) continue;
      const Paths reasons = shared_files(module);
      if (!among(reasons, unseen).empty()) take(module, reasons);
      if (is_ipu_driver && !among(reasons, changed_).empty())
        selection_.changed.insert(module.name);
    }
  }

  void take_dependants() {
    const auto is_selected = [&](auto& name) { return selection_.to_build.contains(name); };
    for (size_t count = 0; count != selection_.to_build.size();) {
      count = selection_.to_build.size();
      for (const std::string& name : loaded_) {
        const CameraModule* module = modules_.find(name);
        if (module != nullptr && kernel_modules_.contains(name) && !supplier_of(*module) &&
            std::ranges::any_of(kernel_modules_.at(name).dependencies, is_selected)) {
          selection_.to_build.insert(name);
        }
      }
    }
  }

  void add_notes() {
    const auto note = [&](const std::string& text) { selection_.notes.push_back(printable(text)); };
    for (const std::string& name : out_of_reach_) {
      note("--driver brings its own " + name + ", which the patches do not reach");
    }
    for (const CameraModule& old : before_.all()) {
      if (modules_.find(old.name) == nullptr && kernel_modules_.contains(old.name)) {
        note("the patches remove " + old.name + ", but the guest's kernel still has it");
      }
    }
    for (const std::string& path : edited_) {
      if (!tree_.exists(path)) continue;
      if (unreached_.contains(path)) {
        note("no module that is built uses " + path + ", so its change is left out");
      } else if (is_global(path) && !is_camera_header(path)) {
        note("the kernel itself was built without the change to " + path);
      }
    }
  }

  const KernelTree& tree_;
  const Paths& changed_;
  const CameraModules& modules_;
  const CameraModules before_;
  const ModuleIndex& kernel_modules_;
  const std::set<std::string>& loaded_;
  Paths edited_;
  Paths unreached_;
  bool has_headers_ = false;
  std::set<std::string> out_of_reach_;
  Selection selection_;
};

}  // namespace

Selection select_modules(const PatchedTree& patched, const CameraModules& modules,
                         const ModuleIndex& kernel_modules, const std::set<std::string>& loaded) {
  return ModuleSelector(patched, modules, kernel_modules, loaded).select();
}

}  // namespace ipuemu
