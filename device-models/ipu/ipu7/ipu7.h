#pragma once

#include <ipufw.h>

#include <memory>

#include "ipu/chip/ipu.h"
#include "ipu/ipu7/variant.h"
#include "ipu/psys/timing.h"

namespace ipuemu {

class Simulation;

/// A whole IPU7, seen from outside: a PCI function and four CSI-2 ports.
class Ipu7 : public Ipu {
 public:
  struct Options {
    const Ipu7Variant& variant;
    bool secure = true;
    const IpufwFirmware* isys_firmware = nullptr;
    const IpufwFirmware* psys_firmware = nullptr;
    CameraNames cameras{};
    IspTiming isp_timing{};
  };

  Ipu7(Simulation& simulation, const Options& options);
  ~Ipu7() override;

  PciDevice& pci() override;
  Csi2Sink& port(unsigned index) override;

 private:
  class Function;
  std::unique_ptr<Function> function_;
};

}  // namespace ipuemu
