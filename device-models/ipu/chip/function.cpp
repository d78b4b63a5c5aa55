#include "ipu/chip/function.h"

namespace ipuemu {
namespace {

constexpr SimTime storm_interval = 100us;

}  // namespace

IpuFunction::IpuFunction(const BlockName& name, Simulation& simulation, const PciIdentity& identity)
    : PciFunction(name, simulation, identity) {
  map_bar(0, bus_);
}

void IpuFunction::interrupt(bool level) {
  if (!level || !lost_interrupt_.fires()) set_interrupt(level);
}

void IpuFunction::on_power_state(bool d0) {
  if (!d0) enter_d3();
}

bool IpuFunction::answers(unsigned bar, uint32_t offset, bool is_write) {
  if (!removed() && !in_d0()) {
    access_in_d3_.fail(
        "The driver {} BAR{} offset {:#x} in D3: reads give all-ones and writes are lost.\n"
        "Hold a runtime PM reference on the PCI device around the access.",
        is_write ? "wrote" : "read", bar, offset);
  }
  return PciFunction::answers(bar, offset, is_write) && (is_write || !all_ones_.fires());
}

void IpuFunction::continue_storm() {
  if (storm_left_ == 0) return;
  --storm_left_;
  if (in_d0()) raise_idle_interrupt();
  storm_timer_.start(storm_interval);
}

}  // namespace ipuemu
