#pragma once

#include "ipu/chip/ipu.h"
#include "platform/pci/function.h"

namespace ipuemu {

/// An IPU's PCI function: BAR0, its D3 rule, and the faults of its bus and its interrupt.
class IpuFunction : public PciFunction, public Ipu {
 public:
  PciDevice& pci() override { return *this; }

 protected:
  IpuFunction(const BlockName& name, Simulation& simulation, const PciIdentity& identity);

  virtual void enter_d3() = 0;
  /// Raises an event that the driver has enabled, with no work behind it.
  virtual void raise_idle_interrupt() = 0;

  /// The buttress's interrupt line.
  void interrupt(bool level);

  MmioBus bus_{"BAR0", simulation()};

 private:
  void on_power_state(bool d0) override;
  bool answers(unsigned bar, uint32_t offset, bool is_write) override;
  void continue_storm();

  uint32_t storm_left_ = 0;
  Timer storm_timer_{*this, [this] { continue_storm(); }};

  Probe d0_{*this, "ipu.in-d0", "1 while the IPU's PCI function is in D0",
            [this] { return in_d0() ? 1 : 0; }};
  Check access_in_d3_{*this, "power.access-in-d3", Basis::reported,
                      "Registers must not be touched while the function is in D3"};
  FaultPoint all_ones_{*this, "pci.all-ones", "A register read gives all-ones"};
  FaultPoint removal_{*this, "pci.surprise-removal", "The IPU drops off the bus until a reboot",
                      [this] { remove(); }};
  FaultPoint lost_interrupt_{*this, "irq.lost", "An interrupt never reaches the CPU"};
  FaultPoint spurious_{*this, "irq.spurious", "The CPU is interrupted with no event behind it",
                       [this] { send_stray_interrupt(); }};
  FaultPoint storm_{*this, "irq.storm", "`value` interrupts (5000) arrive, 10,000 a second",
                    [this] {
                      storm_left_ = storm_.value_or(5000);
                      continue_storm();
                    }};
};

}  // namespace ipuemu
