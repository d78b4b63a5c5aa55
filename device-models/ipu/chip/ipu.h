#pragma once

#include <array>
#include <string>

#include "camera/link/frame.h"
#include "platform/pci/host.h"

namespace ipuemu {

/// An IPU of any generation, seen from outside: a PCI function and its CSI-2 ports.
class Ipu {
 public:
  static constexpr PciAddress pci_address{5, 0};
  static constexpr unsigned most_ports = 8;
  /// The name of the camera on each port, for faults and findings; empty for none.
  using CameraNames = std::array<std::string, most_ports>;

  virtual ~Ipu() = default;
  virtual PciDevice& pci() = 0;
  virtual Csi2Sink& port(unsigned index) = 0;
};

}  // namespace ipuemu
