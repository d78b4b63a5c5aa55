#include "cache/modules/driver_builds.h"

#include <algorithm>

#include "base/log.h"
#include "cache/modules/binding.h"
#include "cache/modules/selection.h"
#include "cache/modules/stock_source.h"
#include "cache/patches/kernel_paths.h"

namespace ipuemu {
namespace {

bool is_named_in(std::string_view diagnostics, const CameraModule& module) {
  const auto has = [&](const std::string& name) {
    return diagnostics.find(name) != diagnostics.npos;
  };
  return has(module.stem + ".ko") || has(module.stem + ".o") ||
         std::ranges::any_of(module.sources, has, &MakefileModule::Source::file);
}

class DriverBuilder {
  /// Modules of one folder, which are built together.
  using Unit = std::vector<const CameraModule*>;

 public:
  DriverBuilder(const KernelChoice& kernel, const KernelOptions& options,
                const ModuleIndex& kernel_modules)
      : kernel_(kernel),
        options_(options),
        kernel_modules_(kernel_modules),
        patched_(patch_tree(kernel, options)),
        headers_(edited_headers(patched_.tree)) {}

  BuiltDrivers build(const Board& board) {
    const bool wants_symbols = options_.debug_info && kernel_.build.empty() && kernel_.is_debian();
    if (patched_.tree.edits().empty() && patched_.changed.empty() && !wants_symbols) {
      require_change();
      build_own(patched_.tree.drivers().size());
      return result();
    }

    const CameraModules modules(patched_.tree);
    loaded_ = modules_for_board(kernel_modules_, board);
    select(modules, wants_symbols);
    require_change();
    // A patched module may load one that the kernel's own did not.
    for (std::set<std::string> done; true;) {
      done = selection_.to_build;
      build_all(modules);
      loaded_.merge(modules_for_board(with_built(kernel_modules_, built_.modules), board));
      select(modules, wants_symbols);
      if (selection_.to_build == done) break;
    }
    for (const std::string& name : unbuildable_) selection_.changed.erase(name);
    require_change();
    return result();
  }

 private:
  void select(const CameraModules& modules, bool wants_symbols) {
    selection_ = select_modules(patched_, modules, kernel_modules_, loaded_);
    for (const CameraModule& module : modules.all()) {
      const bool is_users =
          std::ranges::any_of(patched_.tree.drivers(), [&](const DriverFolder& driver) {
            return driver.modules.contains(module.name) ||
                   (driver.is_whole && driver.place == module.folder);
          });
      if (wants_symbols && !is_users && loaded_.contains(module.name) &&
          modules.ipu_driver_of(module) != nullptr) {
        selection_.to_build.insert(module.name);
      }
    }
    for (const std::string& name : selection_.to_build) {
      if (!kernel_.image.empty() && is_built_in(kernel_.bootable(), name)) {
        throw bad_input(
            "the patches change {}, which is built into this kernel; build a kernel with them, and "
            "give --kernel BUILD_DIR",
            name);
      }
    }
  }

  std::vector<std::string> notes() const {
    std::vector<std::string> notes = patched_.notes;
    notes.insert(notes.end(), selection_.notes.begin(), selection_.notes.end());
    for (const std::string& name : unbuildable_) {
      notes.push_back(name + " is left out: it does not build for this kernel even unpatched");
    }
    return notes;
  }

  void require_change() const {
    if (!patched_.must_change || selection_.changes_drivers || !selection_.changed.empty()) return;
    std::string message = "--patch changes no camera module, so there is nothing to test";
    for (const std::string& note : notes()) message += '\n' + note;
    throw bad_input("{}", message);
  }

  BuiltDrivers result() const {
    BuiltDrivers drivers{patched_.tree, built_, selection_.changed, patched_.patches, notes()};
    for (const Module& module : built_.modules) {
      if (module.changed) drivers.changed.insert(module.name);
    }
    return drivers;
  }

  void build_all(const CameraModules& modules) {
    built_ = {};
    own_built_ = 0;
    const auto folder_of = [&](const CameraModule& module) {
      const DriverProfile* profile = modules.ipu_driver_of(module);
      return profile != nullptr ? profile->folder : module.folder;
    };
    const std::vector<DriverFolder>& drivers = patched_.tree.drivers();
    for (auto module = modules.all().begin(); module != modules.all().end();) {
      const std::string folder = folder_of(*module);
      Unit unit;
      for (; module != modules.all().end() && folder_of(*module) == folder; ++module) {
        if (selection_.to_build.contains(module->name) && !unbuildable_.contains(module->name)) {
          unit.push_back(&*module);
        }
      }
      if (!unit.empty()) build_unit(modules, unit, folder);
      // Later folders may need what the user's copy of this one exports.
      for (size_t index = 0; index < drivers.size(); ++index) {
        if (drivers[index].place == folder && !drivers[index].is_whole) build_own(index + 1);
      }
    }
    build_own(drivers.size());
  }

  ModuleBuild unit_build(const CameraModules& modules, const Unit& unit,
                         const std::string& folder) const {
    std::vector<std::string> names;
    for (const CameraModule* module : unit) names.push_back(module->name);
    const bool is_ipu_driver = modules.ipu_driver_of(*unit.front()) != nullptr;
    ModuleBuild build{modules.buildable(unit),
                      source_tree(kernel_) / folder,
                      is_ipu_driver ? folder : join(names, ", "),
                      options_.make_variables,
                      options_.debug_info,
                      built_.exports,
                      headers_};
    // A module that never builds is not tried again for each scenario.
    build.remember_failure = !is_ipu_driver && !std::ranges::all_of(names, [&](auto& name) {
      return loaded_.contains(name);
    });
    return build;
  }

  void build_unit(const CameraModules& modules, Unit unit, const std::string& folder) {
    BuiltModules more;
    while (!unit.empty() && more.modules.empty()) {
      try {
        more = build_modules(kernel_, unit_build(modules, unit, folder));
      } catch (const Error& error) {
        const auto is_to_blame = [&](const CameraModule* module) {
          return is_named_in(error.what(), *module) && never_builds(*module);
        };
        if (std::erase_if(unit, is_to_blame) == 0) throw;
      }
    }
    for (Module& module : more.modules) {
      module.origin = selection_.patched.contains(module.name) ? "patched" : "rebuilt";
      module.changed = selection_.changed.contains(module.name);
    }
    std::erase_if(more.modules, [&](const Module& module) {
      return std::ranges::count(built_.modules, module.name, &Module::name) != 0;
    });
    merge(more);
  }

  /// A series for many drivers touches some that need more than this kernel's configuration has.
  bool never_builds(const CameraModule& module) {
    const CameraModules stock(patched_.tree.without_edits());
    const CameraModule* old = stock.find(module.name);
    if (old == nullptr || loaded_.contains(old->name) || stock.ipu_driver_of(*old) != nullptr) {
      return false;
    }
    ModuleBuild build{stock.buildable({old}), source_tree(kernel_) / old->folder,
                      old->name + " without the patches", options_.make_variables};
    build.remember_failure = true;
    try {
      build_modules(kernel_, build);
      return false;
    } catch (const Error&) {
      unbuildable_.insert(module.name);
      return true;
    }
  }

  /// The user's drivers, in their order, up to this count.
  void build_own(size_t count) {
    for (; own_built_ < count; ++own_built_) {
      const DriverFolder& driver = patched_.tree.drivers()[own_built_];
      BuiltModules more = driver.is_ready() ? BuiltModules{ready_modules(kernel_, driver.given), {}}
                                            : build_modules(kernel_, own_build(own_built_));
      for (Module& module : more.modules) {
        module.origin = "--driver " + driver.given.string();
        module.changed = true;
      }
      merge(more);
    }
  }

  ModuleBuild own_build(size_t driver) const {
    const KernelTree& tree = patched_.tree;
    const Path& given = tree.drivers()[driver].given;
    ModuleBuild build{
        tree.driver_files(driver), fs::canonical(given), given.string(), options_.make_variables,
        options_.debug_info,       built_.exports,       headers_};
    // A copy of our PSYS driver asks for these.
    if (build.files.contains("Kbuild") &&
        build.files.at("Kbuild").find("ipu-headers") != std::string::npos) {
      const auto profile = std::ranges::find_if(tree.profiles(), &DriverProfile::takes_psys_driver);
      if (profile != tree.profiles().end()) add_ipu_headers(build, tree, profile->folder);
    }
    return build;
  }

  /// A later module takes the place of an earlier one of its name.
  void merge(const BuiltModules& more) {
    for (const Module& module : more.modules) {
      std::erase_if(built_.modules, [&](const Module& other) { return other.name == module.name; });
      built_.modules.push_back(module);
    }
    built_.exports += more.exports;
  }

  const KernelChoice& kernel_;
  const KernelOptions& options_;
  const ModuleIndex& kernel_modules_;
  const PatchedTree patched_;
  const SourceFiles headers_;
  std::set<std::string> loaded_;
  std::set<std::string> unbuildable_;
  Selection selection_;
  BuiltModules built_;
  size_t own_built_ = 0;
};

}  // namespace

BuiltDrivers build_drivers(const KernelChoice& kernel, const KernelOptions& options,
                           const Board& board, const ModuleIndex& kernel_modules) {
  DriverBuilder builder(kernel, options, kernel_modules);
  try {
    return builder.build(board);
  } catch (const Error& error) {
    const bool has_changes = !options.drivers.empty() || !options.patches.empty();
    if (options.fixes.empty() || !has_changes || error.status() != ExitStatus::infrastructure) {
      throw;
    }
  }
  // A fix may apply, and yet use a name that the user has changed.
  KernelOptions unfixed = options;
  unfixed.fixes.clear();
  BuiltDrivers drivers = DriverBuilder(kernel, unfixed, kernel_modules).build(board);
  for (const std::string& fix : options.fixes) {
    drivers.notes.push_back("the patch " + fix +
                            " does not build with your driver, and is left out");
  }
  return drivers;
}

ModuleIndex with_built(ModuleIndex index, const std::vector<Module>& modules) {
  for (const Module& module : modules) index[module.name] = read_module_info(module.file);
  return index;
}

SourceFiles edited_headers(const KernelTree& tree) {
  SourceFiles headers;
  for (const auto& [path, contents] : tree.edits()) {
    if (!is_inside(path, "include")) continue;
    headers[path] = contents.value_or("#error \"the patches delete this header\"\n");
    if (!is_inside(path, "include/uapi")) continue;
    // The kernel's own header of the same name must still be found first.
    const std::string inner = "include" + path.substr(std::string_view("include/uapi").size());
    if (const auto text = tree.read(inner)) headers[inner] = *text;
  }
  return headers;
}

void add_ipu_headers(ModuleBuild& build, const KernelTree& tree, const std::string& folder) {
  for (const auto& [name, text] : tree.read_folder(folder)) {
    if (name.ends_with(".h")) build.files["ipu-headers/" + name] = text;
  }
}

void log_notes(const std::vector<std::string>& notes) {
  static thread_local std::set<std::string> said;
  for (const std::string& note : notes) {
    if (said.insert(note).second) log_info("{}", note);
  }
}

}  // namespace ipuemu
