#include "buttress/timestamp_counter.h"

namespace ipuemu {
namespace {

constexpr SimTime sync_time = 10us;  // Assumed.
// The platform's counter has run since long before the guest, so its high half is not zero.
constexpr uint64_t ticks_at_power_on = uint64_t{5} << 32;

}  // namespace

TimestampCounter::TimestampCounter(const BlockName& name, Simulation& simulation,
                                   TimestampSource source)
    : RegisterBlock(name, simulation), source_(source) {}

void TimestampCounter::synchronise(TimestampSource requested) {
  if (requested != source_) return;
  if (sync_failure_.fires()) {
    state_ = State::error;
    return;
  }
  state_ = State::in_progress;
  sync_timer_.start(sync_time);
}

uint64_t TimestampCounter::stamp() {
  if (state_ == State::done) {
    return ticks_at_power_on +
           static_cast<uint64_t>(now().count()) * 24 / 625;  // 38.4 a microsecond
  }
  not_synchronised_.fail(
      "The timestamp counter is in use but not synchronised, so it gives 0.\n"
      "Each time ISYS powers up, {}.",
      source_ == TimestampSource::bridge
          ? "set TSC.CTL.SEL_PB_TIMESTAMP and wait for TSC.PB_VALID"
          : "write 1 to TSC.CMD and wait for BUTTRESS.PWR_STATUS.HH");
  return 0;
}

uint32_t TimestampCounter::latch(TimestampSource counter, Register& high) {
  if (counter != source_) {
    not_synchronised_.fail("The driver read a counter that does not run on this chip.\nRead {}.",
                           (source_ == TimestampSource::bridge ? bridge_low_ : low_).full_name());
    return 0;
  }
  const uint64_t ticks = stamp();
  high.set(static_cast<uint32_t>(ticks >> 32));
  return static_cast<uint32_t>(ticks);
}

}  // namespace ipuemu
