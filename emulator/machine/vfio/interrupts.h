#pragma once

#include "machine/vfio/protocol.h"
#include "platform/pci/host.h"

namespace ipuemu::vfio {

/// Delivers a function's interrupts through the event descriptors that the client has set.
class Interrupts : public PciHost {
 public:
  explicit Interrupts(PciDevice& device);
  ~Interrupts() override;

  /// How many interrupts of that VFIO index the function has.
  uint32_t count(uint32_t index) const;
  /// Returns 0 or an errno.
  int configure(const SetIrqs& request, std::vector<Fd> descriptors);
  /// Takes back an INTx that has been lowered before the client noticed it. QEMU would raise it
  /// late and hold it until the next access, which a suspended driver never makes.
  void withdraw_stale_intx();

  /// The event by which KVM unmasks INTx when the guest ends an interrupt; -1 if there is none.
  int unmask_descriptor() const { return unmask_.get(); }
  /// Unmasks INTx if that event has been signalled, and returns whether it had.
  bool take_unmask_event();

  void set_intx(bool level) override;
  void send_msi() override;

 private:
  void set_trigger(uint32_t index, Fd trigger);
  void mask_intx(bool masked);

  PciDevice& device_;
  Fd intx_;
  Fd unmask_;
  Fd msi_;
  bool intx_level_ = false;
  bool intx_masked_ = false;
};

}  // namespace ipuemu::vfio
