#include "base/interrupt.h"

#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <vector>

#include "base/saving_work.h"

namespace ipuemu {
namespace {

constexpr unsigned seconds_to_unwind = 5;

std::atomic<int> caught_signal = 0;
/// Wakes a wait on another thread than the one that took the signal.
int wake_up = -1;

void on_interrupt(int signal) {
  caught_signal = signal;
  eventfd_write(wake_up, 1);
  alarm(seconds_to_unwind);
}

}  // namespace

void catch_interrupts() {
  wake_up = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
  struct sigaction action{};
  action.sa_handler = on_interrupt;
  action.sa_flags = static_cast<int>(SA_RESETHAND);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction inherited{};
    sigaction(signal, nullptr, &inherited);
    const bool under_nohup = signal == SIGHUP && inherited.sa_handler == SIG_IGN;
    if (!under_nohup) sigaction(signal, &action, nullptr);
  }
  std::signal(SIGPIPE, SIG_IGN);
}

void throw_if_interrupted() {
  if (caught_signal != 0) throw Interrupted{caught_signal};
}

bool was_interrupted() { return caught_signal != 0; }

SavingWork::SavingWork(std::chrono::seconds grace) : signal_(caught_signal.exchange(0)) {
  if (signal_ == 0) return;
  eventfd_t ignored = 0;
  eventfd_read(wake_up, &ignored);
  alarm(static_cast<unsigned>(grace.count()) + seconds_to_unwind);
}

SavingWork::~SavingWork() {
  if (signal_ != 0) on_interrupt(signal_);
}

bool wait_for_events(std::span<pollfd> watched, Clock::time_point deadline) {
  std::vector<pollfd> all(watched.begin(), watched.end());
  all.push_back({wake_up, POLLIN, 0});
  int ready = 0;
  do {
    const Duration left = std::chrono::ceil<Duration>(deadline - Clock::now());
    ready = poll(all.data(), all.size(),
                 static_cast<int>(std::clamp<Duration::rep>(left.count(), 0, 60'000)));
    throw_if_interrupted();
  } while (ready <= 0 && Clock::now() < deadline);
  std::copy_n(all.begin(), watched.size(), watched.begin());
  return ready > 0;
}

}  // namespace ipuemu
