#include "ipu/buttress/timestamp_counter.h"

namespace ipuemu {
namespace {

constexpr SimTime sync_time = 10us;  // Assumed.
// The platform's counter has run since long before the guest, so its high half is not zero.
constexpr uint64_t ticks_at_power_on = uint64_t{5} << 32;

}  // namespace

TimestampCounter::TimestampCounter(const BlockName& name, Simulation& simulation, uint32_t hertz,
                                   const char* how_to_sync)
    : RegisterBlock(name, simulation), hertz_(hertz), how_to_sync_(how_to_sync) {}

void TimestampCounter::synchronise() {
  if (sync_failure_.fires()) {
    state_ = State::error;
    return;
  }
  state_ = State::in_progress;
  sync_timer_.start(sync_time);
}

uint64_t TimestampCounter::stamp() {
  if (state_ == State::done) {
    return ticks_at_power_on + static_cast<uint64_t>(now().count()) * (hertz_ / 100'000) / 10'000;
  }
  not_synchronised_.fail(
      "The timestamp counter is in use but not synchronised, so it gives 0.\n"
      "Each time ISYS powers up, {}.",
      how_to_sync_);
  return 0;
}

}  // namespace ipuemu
