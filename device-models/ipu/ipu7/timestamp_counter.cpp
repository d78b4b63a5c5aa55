#include "ipu/ipu7/timestamp_counter.h"

#include <utility>

namespace ipuemu {
namespace {

// One driver reads HI, LO, HI and needs HI to be live. Another reads LO, HI, and a slow host must
// not tear its pair when LO wraps. So a read of LO holds HI for one read, and only this long.
constexpr SimTime longest_high_hold = 1s;

}  // namespace

Ipu7TimestampCounter::Ipu7TimestampCounter(const BlockName& name, Simulation& simulation,
                                           TimestampSource source)
    : TimestampCounter(name, simulation, 38'400'000,
                       source == TimestampSource::bridge
                           ? "set TSC.CTL.SEL_PB_TIMESTAMP and wait for TSC.PB_VALID"
                           : "write 1 to TSC.CMD and wait for BUTTRESS.PWR_STATUS.HH"),
      source_(source) {}

void Ipu7TimestampCounter::request_sync(TimestampSource requested) {
  if (requested == source_) synchronise();
}

uint64_t Ipu7TimestampCounter::read_counter(TimestampSource counter) {
  if (counter != source_) {
    not_synchronised_.fail("The driver read a counter that does not run on this chip.\nRead {}.",
                           (source_ == TimestampSource::bridge ? bridge_low_ : low_).full_name());
    return 0;
  }
  return stamp();
}

uint32_t Ipu7TimestampCounter::read_low(TimestampSource counter) {
  const uint64_t ticks = read_counter(counter);
  held_high_ = static_cast<uint32_t>(ticks >> 32);
  held_until_ = now() + longest_high_hold;
  return static_cast<uint32_t>(ticks);
}

uint32_t Ipu7TimestampCounter::read_high(TimestampSource counter) {
  if (now() < std::exchange(held_until_, {})) return held_high_;
  return static_cast<uint32_t>(read_counter(counter) >> 32);
}

}  // namespace ipuemu
