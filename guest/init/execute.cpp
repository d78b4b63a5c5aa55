#include <fcntl.h>
#include <poll.h>
#include <pty.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>
#include <utmp.h>

#include <array>
#include <csignal>
#include <cstdio>

#include "init/jobs.h"

namespace ipuemu::agent {
namespace {

using protocol::Kind;

/// The job's ends of a command's streams. A terminal has no separate errors.
struct Child {
  pid_t process = -1;
  int input = -1;
  int output = -1;
  int errors = -1;
};

[[noreturn]] void become(const protocol::Execute& command) {
  clearenv();
  setenv("PATH", "/opt/ipuemu/bin:/usr/bin:/usr/sbin", 1);
  setenv("HOME", "/root", 1);
  // libcamera's other mode renders with OpenGL, which is many times slower on an emulated CPU.
  setenv("LIBCAMERA_SOFTISP_MODE", "cpu", 1);
  if (!command.terminal_type.empty()) {
    setenv("TERM", command.terminal_type.c_str(), 1);
    setenv("PS1", "guest:\\w# ", 1);
  }
  std::vector<char*> argv;
  argv.reserve(command.arguments.size() + 1);
  for (const std::string& word : command.arguments) argv.push_back(const_cast<char*>(word.c_str()));
  argv.push_back(nullptr);
  execvp(argv[0], argv.data());
  const int error = errno;
  std::fprintf(stderr, "%s: %s\n", argv[0],
               error == ENOENT ? "command not found in the guest" : std::strerror(error));
  _exit(error == ENOENT ? 127 : 126);
}

Child start_on_terminal(const protocol::Execute& command) {
  const winsize size{command.window.rows, command.window.columns, 0, 0};
  int terminal = -1;
  const pid_t process = forkpty(&terminal, nullptr, nullptr, &size);
  if (process < 0) fail("forkpty", errno);
  if (process == 0) become(command);
  return {process, terminal, terminal, -1};
}

Child start_on_pipes(const protocol::Execute& command) {
  std::array<std::array<int, 2>, 3> pipes{};
  for (auto& ends : pipes) {
    if (pipe2(ends.data(), O_CLOEXEC) != 0) fail("pipe", errno);
  }
  const std::array<int, 3> childs_ends{pipes[0][0], pipes[1][1], pipes[2][1]};
  const pid_t process = fork();
  if (process < 0) fail("fork", errno);
  if (process == 0) {
    for (size_t stream = 0; stream < 3; ++stream)
      dup2(childs_ends[stream], static_cast<int>(stream));
    become(command);
  }
  for (const int end : childs_ends) close(end);
  return {process, pipes[0][1], pipes[1][0], pipes[2][0]};
}

/// Returns false if there was nothing to read, and forgets the stream at its end.
bool forward(const Link& host, Kind kind, int& stream) {
  if (stream < 0) return false;
  std::array<char, protocol::data_chunk> chunk;
  const ssize_t size = read(stream, chunk.data(), chunk.size());
  if (size > 0) {
    host.send(kind, std::string(chunk.data(), static_cast<size_t>(size)));
  } else if (size == 0 || errno != EAGAIN) {
    stream = -1;
  }
  return size > 0;
}

void handle(const protocol::Message& message, Child& child, std::string& pending_input) {
  if (message.kind == Kind::data) {
    pending_input += message.payload;
  } else if (message.kind == Kind::end_of_data && child.input != child.output) {
    close(child.input);
    child.input = -1;
  } else if (message.kind == Kind::resize) {
    const auto window = protocol::decode<protocol::WindowSize>(message.payload);
    winsize size{window.rows, window.columns, 0, 0};
    ioctl(child.input, TIOCSWINSZ, &size);
  }
}

}  // namespace

int shell_status(int wait_status) {
  return WIFSIGNALED(wait_status) ? 128 + WTERMSIG(wait_status) : WEXITSTATUS(wait_status);
}

int execute(const Link& host, const protocol::Execute& command) {
  Child child =
      command.terminal_type.empty() ? start_on_pipes(command) : start_on_terminal(command);
  std::signal(SIGPIPE, SIG_IGN);
  for (const int stream : {child.input, child.output, child.errors}) {
    fcntl(stream, F_SETFL, O_NONBLOCK);
  }
  const auto ended = static_cast<int>(syscall(SYS_pidfd_open, child.process, 0));

  std::string pending_input;
  for (;;) {
    std::array<pollfd, 5> watched{{{ended, POLLIN, 0},
                                   {child.output, POLLIN, 0},
                                   {child.errors, POLLIN, 0},
                                   {host.fd(), POLLIN, 0},
                                   {pending_input.empty() ? -1 : child.input, POLLOUT, 0}}};
    poll(watched.data(), watched.size(), -1);
    if (watched[0].revents != 0) break;
    if (watched[1].revents != 0) forward(host, Kind::data, child.output);
    if (watched[2].revents != 0) forward(host, Kind::errors, child.errors);
    if (watched[3].revents != 0) {
      if (const auto message = host.receive()) handle(*message, child, pending_input);
    }
    if (watched[4].revents != 0) {
      const ssize_t written = write(child.input, pending_input.data(), pending_input.size());
      if (written < 0 && errno != EAGAIN) child.input = -1;
      if (written > 0) pending_input.erase(0, static_cast<size_t>(written));
      if (pending_input.empty()) host.send(Kind::data_taken);
    }
  }
  // A process left in the background may write for ever, so take no more than a pipe can hold.
  constexpr int chunks_in_pipe = 64;
  for (int i = 0; i < chunks_in_pipe && forward(host, Kind::data, child.output); ++i) continue;
  for (int i = 0; i < chunks_in_pipe && forward(host, Kind::errors, child.errors); ++i) continue;
  int status = 0;
  waitpid(child.process, &status, 0);
  return shell_status(status);
}

}  // namespace ipuemu::agent
