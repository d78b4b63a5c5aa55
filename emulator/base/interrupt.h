#pragma once

#include <poll.h>

#include <chrono>
#include <span>

namespace ipuemu {

using Clock = std::chrono::steady_clock;
using Duration = std::chrono::milliseconds;
constexpr Clock::time_point never = Clock::time_point::max();

/// Unwinds the program after Ctrl-C, SIGTERM or SIGHUP. It is no std::exception, so that only
/// main() catches it.
struct Interrupted {
  int signal;
};

/// From now on those signals make waits throw Interrupted. The program is killed if it has not
/// ended a few seconds later, or at a second signal.
void catch_interrupts();
void throw_if_interrupted();

/// poll() until `deadline`; false if nothing became ready. Throws Interrupted.
bool wait_for_events(std::span<pollfd> watched, Clock::time_point deadline);

}  // namespace ipuemu
