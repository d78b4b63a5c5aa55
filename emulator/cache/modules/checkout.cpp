#include "cache/modules/checkout.h"

#include <algorithm>

#include "cache/modules/camera_modules.h"
#include "cache/modules/stock_source.h"
#include "cache/modules/toolchain.h"
#include "cache/patches/kernel_paths.h"

namespace ipuemu {
namespace {

std::string folder_word(const CameraModule& module) {
  std::string word = Path(module.folder).filename();
  std::ranges::replace(word, '-', '_');
  return word;
}

std::vector<const CameraModule*> modules_named(const KernelTree& tree, const CameraModules& modules,
                                               const std::string& name) {
  if (const CameraModule* module = modules.find(name)) return {module};
  std::vector<const CameraModule*> found;
  for (const CameraModule& module : modules.all()) {
    if (folder_word(module) != name) continue;
    // The TV tuner in v4l2-core needs headers from elsewhere.
    const auto files = modules.with_local_headers(modules.sources_of(module), module.folder);
    if (modules.ipu_driver_of(module) != nullptr ||
        (tree.is_configured(module.option) &&
         std::ranges::all_of(files, [&](auto& path) { return tree.exists(path); }))) {
      found.push_back(&module);
    }
  }
  return found;
}

/// The outermost of the path's folders that does not exist yet, if any.
Path first_missing(const Path& folder) {
  Path missing;
  std::error_code ignored;
  for (Path path = fs::absolute(folder);
       fs::symlink_status(path, ignored).type() == fs::file_type::not_found;
       path = path.parent_path()) {
    missing = path;
  }
  return missing;
}

}  // namespace

ModuleSources module_sources(const PatchedTree& patched, std::string name) {
  const KernelTree& tree = patched.tree;
  source_tree(tree.kernel());  // It throws if there is none, and says why.
  if (name.ends_with(".ko")) name.resize(name.size() - 3);
  std::ranges::replace(name, '-', '_');
  const CameraModules modules(tree);
  const std::vector<const CameraModule*> chosen = modules_named(tree, modules, name);
  if (chosen.empty()) {
    throw bad_input("for kernel {}, it is an {}", tree.kernel().release,
                    unknown_name("camera module", name, names_of(modules.all())));
  }
  const DriverProfile* profile = modules.ipu_driver_of(*chosen.front());
  ModuleSources sources{profile != nullptr ? profile->folder : chosen.front()->folder,
                        modules.buildable(chosen), patched.notes};

  std::vector<std::string> outside;
  for (const std::string& path : patched.changed) {
    if (!is_inside(path, sources.folder) ||
        (tree.exists(path) && !sources.files.contains(path.substr(sources.folder.size() + 1)))) {
      outside.push_back(path);
    }
  }
  if (patched.must_change && outside.size() == patched.changed.size()) {
    throw bad_input("--patch changes nothing of {}; --module names another module", name);
  }
  for (const std::string& path : outside) {
    sources.notes.push_back("the change to " + path + " is not in the checkout");
  }
  return sources;
}

void check_out(const SourceFiles& sources, const KernelChoice& kernel, const Path& folder) {
  const Path created = first_missing(folder);
  if (created.empty()) make_output_dir(folder);
  if (created.empty() && !fs::is_empty(folder)) {
    throw bad_input("{} is not empty; name a new folder, so that nothing is overwritten",
                    folder.string());
  }
  SourceFiles files = sources;
  files["GNUmakefile"] = fmt::format(
      "# For plain make. Set KDIR to build for another kernel than {}.\n"
      "KDIR ?= {}\n\n"
      ".PHONY: modules clean\n"
      "modules clean:\n"
      "\t$(MAKE) -C \"$(KDIR)\" M=\"$(CURDIR)\" CONFIG_DEBUG_INFO_BTF_MODULES= $@\n",
      kernel.release, find_toolchain(kernel).kbuild.string());
  files[".gitignore"] = "*.o\n*.ko\n*.mod\n*.mod.c\n.*.cmd\nModule.symvers\nmodules.order\n";

  bool is_ours = false;
  try {
    make_output_dir(folder);
    // A path such as new/.. is missing at first, and then turns out to be a full folder.
    is_ours = fs::is_empty(folder);
    if (!is_ours) throw bad_input("{} is not empty; name a new folder", folder.string());
    write_sources(files, folder);
  } catch (...) {
    std::error_code ignored;
    if (is_ours) {
      for (const auto& [name, text] : files) fs::remove_all(folder / *Path(name).begin(), ignored);
    }
    for (Path path = fs::absolute(folder);
         !created.empty() && path.native().size() >= created.native().size();
         path = path.parent_path()) {
      fs::remove(path, ignored);
    }
    throw;
  }
}

}  // namespace ipuemu
