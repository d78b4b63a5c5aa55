#include "ipu/ipu7/timestamp_counter.h"

namespace ipuemu {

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

uint32_t Ipu7TimestampCounter::latch(TimestampSource counter, Register& high) {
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
