#include "core/timer.h"

#include <algorithm>
#include <utility>

#include "core/block.h"
#include "core/kernel_time.h"

namespace ipuemu {

struct Timer::Process : sc_core::sc_module {
  using SC_CURRENT_USER_MODULE = Process;

  Process(const sc_core::sc_module_name& name, std::function<void()> run)
      : sc_module(name), action(std::move(run)) {
    SC_METHOD(expire);
    sensitive << event;
    dont_initialize();
  }

  // A process that is already runnable still runs after cancel() or a new start().
  void expire() {
    if (!due || *due > sc_core::sc_time_stamp()) return;
    due.reset();
    action();
  }

  std::function<void()> action;
  sc_core::sc_event event;
  std::optional<sc_core::sc_time> due;
};

Timer::Timer(std::function<void()> action)
    : process_(std::make_unique<Process>(sc_core::sc_gen_unique_name("timer"), std::move(action))) {
}

Timer::Timer(Block& owner, std::function<void()> action) : Timer(std::move(action)) {
  owner.timers_.push_back(this);
}

Timer::~Timer() = default;

void Timer::start(SimTime delay) {
  const sc_core::sc_time wait = to_kernel_time(std::max(delay, SimTime::zero()));
  process_->event.cancel();
  process_->event.notify(wait);
  process_->due = sc_core::sc_time_stamp() + wait;
}

void Timer::cancel() {
  process_->event.cancel();
  process_->due.reset();
}

bool Timer::pending() const { return process_->due.has_value(); }

}  // namespace ipuemu
