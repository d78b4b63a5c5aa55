#include "cache/patches/git.h"

#include <fcntl.h>

#include "cache/boot/tools.h"

namespace ipuemu {

ProcessResult run_git(const Arguments& arguments, const Path& folder, const Path& input) {
  Command command = tool("git", arguments);
  command.directory = folder;
  command.environment = {"GIT_DIR=/dev/null",   "GIT_CONFIG_NOSYSTEM=1",
                         "GIT_CONFIG_COUNT=0",  "GIT_CONFIG_GLOBAL=/dev/null",
                         "GIT_ATTR_NOSYSTEM=1", "GIT_CONFIG_PARAMETERS=",
                         "HOME=/dev/null",      "XDG_CONFIG_HOME=/dev/null",
                         "GIT_TRACE=0",         "LC_ALL=C"};
  const Fd file(input.empty() ? -1 : open(input.c_str(), O_RDONLY | O_CLOEXEC));
  if (!input.empty() && !file) throw failure("cannot read {}: {}", input.string(), last_error());
  command.input = file.get();
  return run_process(command);
}

}  // namespace ipuemu
