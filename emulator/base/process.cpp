#include "base/process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>

#include "base/error.h"
#include "base/log.h"
#include "base/text.h"

namespace ipuemu {
namespace {

Arguments merged_environment(const Arguments& additions) {
  Arguments merged = additions;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const std::string_view name = text.substr(0, text.find('=') + 1);
    const auto replaces = [&](const std::string& added) { return added.starts_with(name); };
    if (std::none_of(additions.begin(), additions.end(), replaces)) merged.emplace_back(text);
  }
  return merged;
}

std::vector<char*> to_pointers(const Arguments& strings) {
  std::vector<char*> pointers;
  for (const std::string& text : strings) pointers.push_back(const_cast<char*>(text.c_str()));
  pointers.push_back(nullptr);
  return pointers;
}

/// Runs between fork and exec, so it must not allocate.
bool prepare_child(const Command& command, pid_t parent) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) return false;
  setpgid(0, 0);
  std::signal(SIGPIPE, SIG_DFL);
  std::signal(SIGTTOU, SIG_IGN);  // It writes to the terminal from a background group.
  dup2(command.input >= 0 ? command.input : open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
  dup2(command.output >= 0 ? command.output : STDERR_FILENO, STDOUT_FILENO);
  if (command.errors >= 0) dup2(command.errors, STDERR_FILENO);
  for (const int fd : command.inherited) fcntl(fd, F_SETFD, 0);
  return command.directory.empty() || chdir(command.directory.c_str()) == 0;
}

}  // namespace

Pipe::Pipe() {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw failure("cannot create a pipe: {}", last_error());
  read_end = Fd(ends[0]);
  write_end = Fd(ends[1]);
}

Process::Process(const Command& command) {
  log_debug("running {}", shell_join(command.arguments));
  const Arguments environment = merged_environment(command.environment);
  const std::vector<char*> argv = to_pointers(command.arguments);
  const std::vector<char*> envp = to_pointers(environment);
  const pid_t parent = getpid();
  Pipe exec_error;

  pid_ = fork();
  if (pid_ < 0) throw failure("cannot start {}: {}", argv[0], last_error());
  if (pid_ == 0) {
    if (prepare_child(command, parent)) execvpe(argv[0], argv.data(), envp.data());
    const int error = errno;
    _exit(write(exec_error.write_end.get(), &error, sizeof error) < 0 ? 126 : 127);
  }
  exec_error.write_end.close();
  int error = 0;
  if (read(exec_error.read_end.get(), &error, sizeof error) <= 0) {
    exit_fd_ = Fd(static_cast<int>(syscall(SYS_pidfd_open, pid_, 0)));
    if (exit_fd_) return;
    error = errno;
  }
  signal(SIGKILL);
  reap();
  throw failure("cannot start {}: {}", argv[0], std::strerror(error));
}

Process::~Process() {
  if (status_) return;
  signal(SIGKILL);
  reap();
}

void Process::signal(int signal) {
  if (!status_) kill(-pid_, signal);
}

void Process::reap() {
  int status = 0;
  while (waitpid(pid_, &status, 0) < 0 && errno == EINTR) continue;
  status_ = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

std::optional<int> Process::wait_until(Clock::time_point deadline) {
  pollfd ended{exit_fd_.get(), POLLIN, 0};
  if (!status_ && wait_for_events({&ended, 1}, deadline)) reap();
  return status_;
}

ProcessResult run_process(Command command, std::optional<Duration> timeout) {
  const Clock::time_point deadline = timeout ? Clock::now() + *timeout : never;
  std::array<Pipe, 2> pipes;
  if (command.output < 0) command.output = pipes[0].write_end.get();
  if (command.errors < 0) command.errors = pipes[1].write_end.get();
  Process process(command);
  for (Pipe& pipe : pipes) pipe.write_end.close();

  ProcessResult result;
  const std::array<std::string*, 2> texts{&result.output, &result.errors};
  std::array<pollfd, 2> streams{
      {{pipes[0].read_end.get(), POLLIN, 0}, {pipes[1].read_end.get(), POLLIN, 0}}};
  std::array<char, 65536> chunk;
  while ((streams[0].fd >= 0 || streams[1].fd >= 0) && Clock::now() < deadline &&
         wait_for_events(streams, deadline)) {
    for (size_t i = 0; i < streams.size(); ++i) {
      if (streams[i].revents == 0) continue;
      const ssize_t size = read(streams[i].fd, chunk.data(), chunk.size());
      if (size > 0) {
        texts[i]->append(chunk.data(), static_cast<size_t>(size));
      } else {
        streams[i].fd = -1;
      }
    }
  }
  result.status = process.wait_until(deadline).value_or(static_cast<int>(ExitStatus::timed_out));
  return result;
}

std::string run_checked(const Command& command) {
  ProcessResult result = run_process(command);
  if (result.status != 0) {
    throw failure("{} failed with status {}:\n{}", shell_join(command.arguments), result.status,
                  last_lines(result.errors.empty() ? result.output : result.errors, 30));
  }
  return std::move(result.output);
}

std::optional<Path> find_program(const std::string& name) {
  const char* path = std::getenv("PATH");
  for (const std::string& folder : split(path != nullptr ? path : "/usr/bin:/bin", ':')) {
    Path candidate = Path(folder) / name;
    if (access(candidate.c_str(), X_OK) == 0 && !fs::is_directory(candidate)) return candidate;
  }
  return std::nullopt;
}

}  // namespace ipuemu
