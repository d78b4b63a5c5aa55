#pragma once

#include <ipufw.h>

#include <memory>
#include <string>

#include "csi2/frame.h"
#include "ipu7/variant.h"
#include "pci/host.h"

namespace ipuemu {

class Simulation;

/// A whole IPU7, seen from outside: a PCI function and four CSI-2 ports.
class Ipu7 {
 public:
  static constexpr PciAddress pci_address{5, 0};

  struct Options {
    const Ipu7Variant& variant;
    bool secure = true;
    const IpufwFirmware* isys_firmware = nullptr;
    const IpufwFirmware* psys_firmware = nullptr;
    /// The name of the camera on each port, for faults and findings.
    std::array<std::string, Ipu7Variant::port_count> cameras{};
  };

  Ipu7(Simulation& simulation, const Options& options);
  ~Ipu7();

  PciDevice& pci();
  Csi2Sink& port(unsigned index);

 private:
  class Function;
  std::unique_ptr<Function> function_;
};

}  // namespace ipuemu
