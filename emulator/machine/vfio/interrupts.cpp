#include "machine/vfio/interrupts.h"

#include <fcntl.h>
#include <linux/vfio.h>
#include <sys/eventfd.h>
#include <unistd.h>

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
  Fd event = descriptors.empty() ? Fd() : std::move(descriptors.front());
  // Whatever the descriptor is, its use must not stop the simulation.
  if (event) fcntl(event.get(), F_SETFL, fcntl(event.get(), F_GETFL) | O_NONBLOCK);
  const bool sets_event = (request.flags & VFIO_IRQ_SET_DATA_EVENTFD) != 0;
  const bool is_intx = request.index == VFIO_PCI_INTX_IRQ_INDEX;
  const uint32_t action = request.flags & VFIO_IRQ_SET_ACTION_TYPE_MASK;
  if (action == VFIO_IRQ_SET_ACTION_TRIGGER && (sets_event || request.count == 0)) {
    // A count of 0 switches the whole index off.
    if (is_intx && request.count == 0) unmask_.close();
    set_trigger(request.index, std::move(event));
  } else if (is_intx && action == VFIO_IRQ_SET_ACTION_UNMASK) {
    if (sets_event) {
      unmask_ = std::move(event);
    } else {
      mask_intx(false);
    }
  } else if (is_intx && action == VFIO_IRQ_SET_ACTION_MASK && !sets_event) {
    mask_intx(true);
  } else {
    return ENOTSUP;
  }
  return 0;
}

bool Interrupts::take_unmask_event() {
  if (!unmask_) return false;
  eventfd_t count = 0;
  const ssize_t size = read(unmask_.get(), &count, sizeof count);
  if (count != 0) {
    mask_intx(false);
  } else if (size >= 0 || errno != EAGAIN) {
    unmask_.close();  // It is no eventfd, and would wake every poll.
  }
  return count != 0;
}

void Interrupts::mask_intx(bool masked) {
  intx_masked_ = masked;
  set_intx(intx_level_);
}

void Interrupts::set_trigger(uint32_t index, Fd trigger) {
  if (index == VFIO_PCI_INTX_IRQ_INDEX) {
    intx_ = std::move(trigger);
    mask_intx(false);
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
