#pragma once

#include "ipu/chip/ipu.h"
#include "ipu/ipu7/receiver.h"
#include "ipu/ipu7/subsystem.h"
#include "ipu/isys/dma.h"

namespace ipuemu {

/// ISYS: four CSI-2 ports, the DMA, and the microcontroller that drives them.
class Ipu7InputSystem : public Ipu7Subsystem {
 public:
  Ipu7InputSystem(const BlockName& name, Simulation& simulation, const Chip& chip,
                  const IpufwFirmware* firmware, const Ipu::CameraNames& cameras);

  Csi2Sink& port(unsigned index) { return receivers_.at(index); }
  const std::optional<FrameGeometry>& last_frame() const { return dma_.last_frame(); }

 private:
  void before_power_off() override;
  void on_firmware_stopped() override;
  uint64_t stamp_frame();

  Ipu7Buttress& buttress_;
  RegisterBlock io_{"IS_IO", simulation()};
  Register escape_clock_{io_, "CLK_EN_TXCLKESC", 0x14};
  Register clock_divider_{io_, "CLK_DIV_FACTOR_IS_CLK", 0x18, {.writable = bits(5, 0)}};
  Register bus_clock_divider_{io_, "CLK_DIV_FACTOR_APB_CLK", 0x1c, {.reset = 4}};
  Register port_clock_gate_{io_, "CSI_PORT_CLK_GATE", 0x20};
  Register aggregation_{io_, "CSI_PORTAB_AGGREGATION", 0x24, {.writable = bit(0)}};
  InterruptController port_interrupts_;
  IsysDma dma_;
  std::deque<Ipu7Receiver> receivers_;
};

}  // namespace ipuemu
