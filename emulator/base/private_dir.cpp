#include "base/private_dir.h"

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>

#include "base/error.h"
#include "base/paths.h"
#include "base/process.h"

namespace ipuemu {

Path PrivateDir::parent() {
  // A socket's whole path must fit 108 bytes.
  constexpr size_t longest = 60;
  const std::string chosen = setting("TMPDIR");
  const bool usable =
      chosen.starts_with('/') && chosen.size() <= longest && access(chosen.c_str(), W_OK) == 0;
  return usable ? chosen : "/tmp";
}

PrivateDir::PrivateDir() {
  std::string name = parent() / fmt::format("{}XXXXXX", prefix);
  Pipe lifeline;
  if (mkdtemp(name.data()) == nullptr) throw failure("cannot create {}: {}", name, last_error());
  path_ = name;

  // The janitor outlives this program however it ends, and learns of that when the pipe closes.
  janitor_ = fork();
  if (janitor_ == 0) {
    setsid();
    dup2(lifeline.read_end.get(), STDIN_FILENO);
    execl("/bin/sh", "sh", "-c", "read -r _; rm -rf -- \"$1\"", "ipuemu-janitor", name.c_str(),
          nullptr);
    _exit(127);
  }
  lifeline_ = std::move(lifeline.write_end);
}

PrivateDir::~PrivateDir() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
  if (janitor_ > 0) {
    kill(janitor_, SIGKILL);
    waitpid(janitor_, nullptr, 0);
  }
}

}  // namespace ipuemu
