#include "testing/scenario/workers.h"

#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <map>
#include <vector>

#include "base/error.h"
#include "base/interrupt.h"

namespace ipuemu {
namespace {

Fd memory_file() {
  Fd file(memfd_create("ipuemu-worker", MFD_CLOEXEC));
  if (!file) throw failure("cannot create a file in memory: {}", last_error());
  return file;
}

std::string contents(const Fd& file) {
  return read_file(fmt::format("/proc/self/fd/{}", file.get()));
}

int reap(pid_t pid) {
  int status = 0;
  while (waitpid(pid, &status, 0) < 0 && errno == EINTR) {
  }
  return status;
}

}  // namespace

Worker::Worker(const std::function<void(const Emit&)>& work)
    : output_(memory_file()), error_(memory_file()) {
  const pid_t parent = getpid();
  std::fflush(nullptr);
  pid_ = fork();
  if (pid_ < 0) throw failure("cannot start a worker: {}", last_error());
  if (pid_ > 0) {
    exit_fd_ = Fd(static_cast<int>(syscall(SYS_pidfd_open, pid_, 0)));
    if (!exit_fd_) throw failure("cannot watch a worker: {}", last_error());
    return;
  }
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) std::signal(signal, SIG_DFL);
  int status = 1;
  try {
    if (getppid() == parent)
      work([this](std::string_view text) { write_all(output_.get(), text); });
    status = 0;
  } catch (const std::exception& error) {
    write_all(error_.get(), error.what());
  } catch (const Interrupted&) {
    write_all(error_.get(), "interrupted");
  }
  _exit(status);
}

Worker::~Worker() {
  if (pid_ < 0) return;
  kill(pid_, SIGKILL);
  reap(pid_);
}

Worker::Outcome Worker::wait() {
  const int status = reap(std::exchange(pid_, -1));
  throw_if_interrupted();
  Outcome outcome{contents(output_), std::nullopt};
  if (WIFSIGNALED(status)) {
    outcome.failure =
        fmt::format("the emulator was killed by a signal: {}", strsignal(WTERMSIG(status)));
  } else if (status != 0) {
    const std::string message = contents(error_);
    outcome.failure = message.empty()
                          ? fmt::format("the emulator ended with status {}", WEXITSTATUS(status))
                          : message;
  }
  return outcome;
}

Worker::Outcome Worker::abandon() {
  kill(pid_, SIGKILL);
  reap(std::exchange(pid_, -1));
  std::string output = contents(output_);
  output.resize(output.rfind('\n') + 1);
  return {output, "it was interrupted"};
}

void run_workers(size_t count, unsigned jobs,
                 const std::function<void(size_t task, const Worker::Emit&)>& work,
                 const std::function<bool(size_t task, const Worker::Outcome&)>& done,
                 const std::function<void(size_t task, const Worker::Outcome&)>& cut_short) {
  std::map<size_t, Worker> running;
  for (size_t next = 0; next < count || !running.empty();) {
    for (; next < count && running.size() < jobs; ++next) {
      running.try_emplace(next, [&](const Worker::Emit& emit) { work(next, emit); });
    }
    std::vector<pollfd> watched;
    watched.reserve(running.size());
    for (const auto& [task, worker] : running) watched.push_back({worker.exit_fd(), POLLIN, 0});
    try {
      if (!wait_for_events(watched, never)) continue;
      throw_if_interrupted();
    } catch (const Interrupted&) {
      for (auto& [task, worker] : running) {
        if (cut_short) cut_short(task, worker.abandon());
      }
      throw;
    }
    const auto ready =
        std::ranges::find_if(watched, [](const pollfd& one) { return one.revents != 0; });
    auto ended = running.extract(std::next(running.begin(), ready - watched.begin()));
    if (!done(ended.key(), ended.mapped().wait())) return;
  }
}

unsigned processor_count() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) return 1;
  return static_cast<unsigned>(CPU_COUNT(&allowed));
}

}  // namespace ipuemu
