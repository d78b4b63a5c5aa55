#pragma once

#include <ipufw.h>

#include <array>
#include <string>

#include "camera/link/frame.h"
#include "ipu/psys/timing.h"
#include "platform/pci/host.h"

namespace ipuemu {

class Simulation;

/// An IPU of any generation, seen from outside: a PCI function and its CSI-2 ports.
class Ipu {
 public:
  static constexpr PciAddress pci_address{5, 0};
  static constexpr unsigned most_ports = 8;
  /// The name of the camera on each port, for faults and findings; empty for none.
  using CameraNames = std::array<std::string, most_ports>;

  struct Options {
    std::string_view chip;
    bool secure = true;
    /// Each microcontroller runs the first that was written for it.
    std::vector<const IpufwFirmware*> firmware{};
    CameraNames cameras{};
    IspTiming isp_timing{};

    const IpufwFirmware* firmware_for(IpufwFamily family, IpufwSubsystem subsystem) const {
      for (const IpufwFirmware* one : firmware) {
        if (one->family == family && one->subsystem == subsystem) return one;
      }
      return nullptr;
    }
  };

  virtual ~Ipu() = default;
  virtual PciDevice& pci() = 0;
  virtual Csi2Sink& port(unsigned index) = 0;
};

// Each gives null unless the chip is of its family.
std::unique_ptr<Ipu> make_ipu6(Simulation& simulation, const Ipu::Options& options);
std::unique_ptr<Ipu> make_ipu7(Simulation& simulation, const Ipu::Options& options);

}  // namespace ipuemu
