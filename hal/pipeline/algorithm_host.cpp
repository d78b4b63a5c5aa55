#include "pipeline/algorithm_host.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>

#include "platform/system.h"

namespace ipuemu::hal {
namespace {

/// Clear of the numbers that the process gets them under.
UniqueFd above_exchange_numbers(const UniqueFd& file) {
  UniqueFd moved(fcntl(file.get(), F_DUPFD_CLOEXEC, exchange_memory + 1));
  if (!moved) throw system_failure("duplicating a descriptor");
  return moved;
}

class AlgorithmProcess : public AlgorithmHost {
 public:
  AlgorithmProcess(const std::string& program, const Setup& setup, Nanoseconds timeout)
      : timeout_(timeout) {
    const UniqueFd file(memfd_create("ipuhal-3a", MFD_CLOEXEC | MFD_ALLOW_SEALING));
    // Memory that shrank would end the HAL with SIGBUS.
    if (!file || ftruncate(file.get(), sizeof(Exchange)) != 0 ||
        fcntl(file.get(), F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) != 0) {
      throw system_failure("making memory for 3A");
    }
    memory_.emplace(above_exchange_numbers(file));
    access_.emplace(*memory_);
    exchange_ = new (access_->bytes().data()) Exchange{};
    exchange_->setup = setup;

    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) {
      throw system_failure("making a socket for 3A");
    }
    socket_ = UniqueFd(ends[0]);
    spawn(program, above_exchange_numbers(UniqueFd(ends[1])));
  }

  ~AlgorithmProcess() override {
    kill(process_, SIGKILL);
    while (waitpid(process_, nullptr, 0) < 0 && errno == EINTR) continue;
  }

  Exchange& exchange() override { return *exchange_; }

  void step() override {
    char token = 0;
    if (send(socket_.get(), &token, 1, MSG_NOSIGNAL | MSG_DONTWAIT) == 1) {
      std::array<pollfd, 1> answer{{{socket_.get(), POLLIN, 0}}};
      if (!wait_for_any(answer, now() + timeout_)) throw internal("the 3A process hangs");
      if (recv(socket_.get(), &token, 1, MSG_DONTWAIT) == 1) return;
    }
    throw internal("the 3A process died");
  }

 private:
  void spawn(std::string program, const UniqueFd& socket) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, socket.get(), exchange_socket);
    posix_spawn_file_actions_adddup2(&actions, memory_->fd(), exchange_memory);
    std::array<char*, 2> arguments{program.data(), nullptr};
    const int error =
        posix_spawn(&process_, program.c_str(), &actions, nullptr, arguments.data(), &arguments[1]);
    posix_spawn_file_actions_destroy(&actions);
    errno = error;
    if (error != 0) throw system_failure("starting " + program);
  }

  Nanoseconds timeout_;
  std::optional<DmaBuf> memory_;
  std::optional<DmaBuf::Access> access_;
  Exchange* exchange_ = nullptr;
  UniqueFd socket_;
  pid_t process_ = 0;
};

}  // namespace

std::unique_ptr<AlgorithmHost> start_algorithm_process(const std::string& program,
                                                       const Setup& setup, Nanoseconds timeout) {
  return std::make_unique<AlgorithmProcess>(program, setup, timeout);
}

AlgorithmProxy::AlgorithmProxy(AlgorithmHostMaker make_host, const Setup& setup,
                               const State& earlier)
    : make_host_(std::move(make_host)), setup_(setup), state_(earlier), host_(make_host_(setup)) {
  // What is known of the light outlasts a change of mode. What depends on lines and grids does not.
  state_.exposure.has_upcoming = false;
  state_.exposure.measured = 0;
  state_.flicker.last_exposure = 0;
  state_.focus = {.dioptres = earlier.focus.dioptres};
}

void AlgorithmProxy::replan(FramePlan& plan, const FrameRequest& request) {
  constexpr unsigned most_attempts = 3;
  for (unsigned attempt = 1;; ++attempt) {
    try {
      return exchange(plan, request);
    } catch (const Error& error) {
      host_.reset();
      if (attempt == most_attempts) throw;
      warn(std::string(error.what()) + "; starting another");
    }
  }
}

void AlgorithmProxy::exchange(FramePlan& plan, const FrameRequest& request) {
  if (!host_) host_ = make_host_(setup_);
  Exchange& shared = host_->exchange();
  shared.state = state_;
  shared.has_statistics = plan.has_statistics;
  shared.measured = plan.context;
  if (plan.has_statistics) shared.statistics = plan.statistics;
  shared.request = request;
  host_->step();

  state_ = shared.state;
  plan.has_statistics = false;
  plan.parameters = shared.parameters;
  FrameContext& frame = plan.context = shared.frame;
  frame.controls = setup_.scale.legal(frame.controls);
  frame.upcoming_controls = setup_.scale.legal(frame.upcoming_controls);
  setup_.scale.describe(frame.controls, frame.metadata);
}

}  // namespace ipuemu::hal
