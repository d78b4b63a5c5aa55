#pragma once

#include "base/process.h"
#include "machine/server/device_server.h"

namespace ipuemu {

/// A QEMU that has vfio-user-pci.
struct Qemu {
  Path program;
  Command command;  ///< How to start it; add the machine's arguments.
};

/// The value of -device that connects QEMU to one of our PCI functions.
std::string qemu_device(const Endpoint& endpoint);

/// $IPUEMU_QEMU, or else the host's QEMU if it shows the IPU as it is. The first call for a program
/// tries that, and so must not come while a DeviceServer exists.
std::optional<Qemu> host_qemu(std::string* why_not = nullptr);
/// Debian's, from the cache.
Qemu debian_qemu();
/// The first of those two that there is.
Qemu find_qemu();
/// Likewise, but Debian's comes with its sdl and gtk displays, which are a large download.
Qemu find_qemu_with_windows();

/// Why KVM cannot be used; none if it can. /dev/kvm may open and still fail once a guest runs, so
/// this boots `kernel` under it, once for each boot of the host. $IPUEMU_ACCEL overrides it.
std::optional<std::string> kvm_obstacle(const Qemu& qemu, const Path& kernel);
/// That trial itself.
std::optional<std::string> try_kvm(const Qemu& qemu, const Path& kernel);

}  // namespace ipuemu
