#include "base/paths.h"

#include <cstdlib>

#include "base/error.h"

namespace ipuemu {

Path program_path() { return fs::read_symlink("/proc/self/exe"); }

Path data_dir() {
  const Path programs = program_path().parent_path();
  for (const Path& prefix : {programs, programs.parent_path()}) {
    if (fs::is_directory(prefix / "share/ipuemu")) return prefix / "share/ipuemu";
  }
  throw failure("there is no share/ipuemu in or above {}; the program cannot be moved without it",
                programs.string());
}

std::string setting(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

}  // namespace ipuemu
