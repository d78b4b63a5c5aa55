#include "machine/vfio/interrupts.h"

#include <fcntl.h>
#include <linux/vfio.h>
#include <sys/eventfd.h>

#include <cerrno>

namespace ipuemu::vfio {
namespace {

void signal(const Fd& event) {
  if (event) eventfd_write(event.get(), 1);
}

}  // namespace

Interrupts::Interrupts(PciDevice& device) : device_(device) { device_.plug_into(this); }

Interrupts::~Interrupts() {
  device_.plug_into(nullptr);
  device_.use_msi(false);
}

uint32_t Interrupts::count(uint32_t index) const {
  if (index == VFIO_PCI_MSI_IRQ_INDEX) return device_.identity().msi_at != 0 ? 1 : 0;
  // QEMU warns about a PCI Express function that has no error interrupt. It never fires.
  return index == VFIO_PCI_INTX_IRQ_INDEX || index == VFIO_PCI_ERR_IRQ_INDEX ? 1 : 0;
}

int Interrupts::configure(const SetIrqs& request, std::vector<Fd> descriptors) {
  if (request.index >= VFIO_PCI_NUM_IRQS || request.start != 0 ||
      request.count > count(request.index)) {
    return EINVAL;
  }
  const bool has_descriptor = (request.flags & VFIO_IRQ_SET_DATA_EVENTFD) != 0;
  const uint32_t action = request.flags & VFIO_IRQ_SET_ACTION_TYPE_MASK;
  if (action == VFIO_IRQ_SET_ACTION_TRIGGER && (has_descriptor || request.count == 0)) {
    set_trigger(request.index, descriptors.empty() ? Fd() : std::move(descriptors.front()));
    return 0;
  }
  const bool masks = action == VFIO_IRQ_SET_ACTION_MASK;
  if (request.index != VFIO_PCI_INTX_IRQ_INDEX || has_descriptor ||
      (!masks && action != VFIO_IRQ_SET_ACTION_UNMASK)) {
    return ENOTSUP;
  }
  intx_masked_ = masks;
  set_intx(intx_level_);
  return 0;
}

void Interrupts::set_trigger(uint32_t index, Fd trigger) {
  // Whatever the descriptor is, a write to it must not stop the simulation.
  if (trigger) fcntl(trigger.get(), F_SETFL, fcntl(trigger.get(), F_GETFL) | O_NONBLOCK);
  if (index == VFIO_PCI_INTX_IRQ_INDEX) {
    intx_ = std::move(trigger);
    intx_masked_ = false;
    set_intx(intx_level_);
  } else if (index == VFIO_PCI_MSI_IRQ_INDEX) {
    msi_ = std::move(trigger);
    device_.use_msi(bool(msi_));
  }
}

void Interrupts::set_intx(bool level) {
  intx_level_ = level;
  if (!level || intx_masked_ || !intx_) return;
  // INTx masks itself until the guest has ended the interrupt.
  intx_masked_ = true;
  signal(intx_);
}

void Interrupts::withdraw_stale_intx() {
  eventfd_t unnoticed = 0;
  if (intx_masked_ && !intx_level_ && intx_ && eventfd_read(intx_.get(), &unnoticed) == 0) {
    intx_masked_ = false;
  }
}

void Interrupts::send_msi() { signal(msi_); }

}  // namespace ipuemu::vfio
