#pragma once

#include <ipufw.h>

#include <memory>

#include "ipu/chip/ipu.h"
#include "ipu/ipu6/variant.h"

namespace ipuemu {

class Simulation;

/// A whole IPU6, seen from outside. Its PSYS has power and MMUs, which authentication needs, and
/// no firmware.
class Ipu6 : public Ipu {
 public:
  struct Options {
    const Ipu6Variant& variant;
    bool secure = true;
    const IpufwFirmware* isys_firmware = nullptr;
    CameraNames cameras{};
  };

  Ipu6(Simulation& simulation, const Options& options);
  ~Ipu6() override;

  PciDevice& pci() override;
  Csi2Sink& port(unsigned index) override;

 private:
  class Function;
  std::unique_ptr<Function> function_;
};

}  // namespace ipuemu
