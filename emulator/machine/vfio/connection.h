#pragma once

#include "machine/vfio/interrupts.h"
#include "machine/vfio/shared_ram.h"

namespace ipuemu::vfio {

/// One client's use of one PCI function, from its first message to its disconnection. No sockets.
class Connection {
 public:
  Connection(PciDevice& device, SharedRam& ram);
  ~Connection();

  /// Returns the reply's bytes; none if the client wants no reply. Throws Malformed.
  std::vector<std::byte> handle(Message message);
  Interrupts& interrupts() { return interrupts_; }

 private:
  using Bytes = std::vector<std::byte>;

  /// Each returns 0 or an errno, and appends its payload to the reply.
  int dispatch(Message& message, Bytes& reply);
  int negotiate(const Message& message, Bytes& reply);
  int map_dma(const Message& message);
  int unmap_dma(const Message& message, Bytes& reply);
  int describe_region(const Message& message, Bytes& reply) const;
  int describe_irq(const Message& message, Bytes& reply) const;
  int access_region(const Message& message, Bytes& reply);
  void hide_power_management(std::span<std::byte> config) const;

  PciDevice& device_;
  SharedRam& ram_;
  Interrupts interrupts_{device_};
  bool negotiated_ = false;
};

}  // namespace ipuemu::vfio
