#include "base/paths.h"

#include <sys/auxv.h>

#include <cerrno>
#include <cstdlib>

#include "base/error.h"

namespace ipuemu {

Path program_path() {
  // In the relocatable archive the kernel has run the loader, and the launcher names itself.
  if (getauxval(AT_BASE) == 0) return fs::absolute(program_invocation_name);
  return fs::read_symlink("/proc/self/exe");
}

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
