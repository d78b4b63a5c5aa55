#include "cache/modules/driver_folder.h"

#include <algorithm>

#include "base/input_files.h"
#include "cache/boot/module_info.h"
#include "cache/modules/makefile.h"

namespace ipuemu {
namespace {

std::set<std::string> ready_module_names(const Path& path) {
  if (!fs::is_directory(path)) return {module_name(path)};
  std::set<std::string> names;
  for (const Path& file : fs::directory_iterator(path)) names.insert(module_name(file));
  return names;
}

}  // namespace

bool DriverFolder::replaces(const std::string& name) const {
  if (is_whole) return true;
  return files.contains(name) && (name != "Makefile" || files.contains("Kbuild"));
}

DriverFolder read_driver_folder(const Path& path, const std::vector<DriverProfile>& profiles) {
  std::error_code ignored;
  if (!fs::exists(path, ignored)) throw bad_input("there is no driver at {}", path.string());
  protect_input(path);
  if (!has_makefile(path)) return {path, {}, ready_module_names(path)};

  DriverFolder driver{path, read_sources(path)};
  for (const auto& [name, text] : driver.files) {
    const Path file = name;
    const bool is_makefile = file.filename() == "Makefile" || file.filename() == "Kbuild";
    if (is_makefile || name.ends_with(".c") || name.ends_with(".h")) protect_input(path / file);
    if (!is_makefile) continue;
    for (const MakefileModule& module : parse_makefile(text).modules) {
      if (driver.files.contains(file.parent_path() / module.sources.front().file)) {
        driver.modules.insert(module.name);
      }
    }
  }
  for (const DriverProfile& profile : profiles) {
    if (profile.folder.empty() || !driver.files.contains(profile.main_file)) continue;
    driver.place = profile.folder;
    driver.is_whole = true;
  }
  return driver;
}

}  // namespace ipuemu
