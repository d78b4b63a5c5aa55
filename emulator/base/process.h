#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "base/files.h"
#include "base/interrupt.h"

namespace ipuemu {

using Arguments = std::vector<std::string>;

struct Command {
  Arguments arguments;      ///< The program first, as a path or a name in PATH. No shell is used.
  Arguments environment{};  ///< NAME=VALUE, on top of this program's.
  Path directory{};
  int input = -1;                ///< A descriptor for standard input; -1 is /dev/null.
  int output = -1;               ///< -1 is this program's standard error.
  int errors = -1;               ///< -1 is this program's standard error.
  std::vector<int> inherited{};  ///< Further descriptors that stay open under their numbers.
};

/// A child in a process group of its own. The group is killed with this object, and the child also
/// when the thread that started it ends in any way.
class Process {
 public:
  explicit Process(const Command& command);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  pid_t pid() const { return pid_; }
  /// Becomes readable when the child has ended.
  int exit_fd() const { return exit_fd_.get(); }
  void signal(int signal);
  /// The exit status, or 128 + the signal; none if the child still runs at `deadline`.
  std::optional<int> wait_until(Clock::time_point deadline);
  int wait() { return *wait_until(never); }

 private:
  void reap();

  pid_t pid_ = -1;
  Fd exit_fd_;
  std::optional<int> status_;
};

struct Pipe {
  Pipe();
  Fd read_end;
  Fd write_end;
};

struct ProcessResult {
  int status = 0;  ///< 124 after a time-out.
  std::string output;
  std::string errors;
};

/// Runs a command to its end and collects the streams that it does not send elsewhere.
ProcessResult run_process(Command command, std::optional<Duration> timeout = {});
/// The same, but returns its output, and throws a failure with its errors unless it succeeds.
std::string run_checked(const Command& command);

std::optional<Path> find_program(const std::string& name);

}  // namespace ipuemu
