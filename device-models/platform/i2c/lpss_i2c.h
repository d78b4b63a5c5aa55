#pragma once

#include "platform/i2c/designware.h"
#include "platform/pci/function.h"

namespace ipuemu {

/// One I2C function of Intel's low-power subsystem: a DesignWare controller in a PCI wrapper.
class LpssI2c : public PciFunction {
 public:
  LpssI2c(const BlockName& name, Simulation& simulation, uint16_t device_id, bool multifunction);
  I2cBus& bus() { return bus_; }

 private:
  class Wrapper : public RegisterBlock {
   public:
    Wrapper(const BlockName& name, Simulation& simulation, Block& controller);
    bool controller_runs() const { return released_.value() == 3; }

   private:
    static constexpr uint32_t i2c_without_dma = bit(8);

    Block& controller_;
    Register resets_{*this, "RESETS", 0x04, {.writable = bits(2, 0)}};
    Field released_{resets_, "FUNCTION", bits(1, 0), [this] { controller_.reset(); }};
    Register capabilities_{*this, "CAPABILITIES", 0xfc, {.reset = i2c_without_dma, .writable = 0}};
    RegisterFile others_{*this, "PRIVATE", 0, 0x100};
  };

  I2cBus bus_;
  DesignWareI2c controller_;
  Wrapper wrapper_;
  MmioBus bar_;
};

}  // namespace ipuemu
