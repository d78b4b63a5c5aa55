#pragma once

#include "ipu/chip/ipu.h"
#include "ipu/ipu6/pixel_buffer.h"
#include "ipu/ipu6/receiver.h"
#include "ipu/ipu6/subsystem.h"

namespace ipuemu {

/// The IPU6's ISYS: CSI-2 ports and their PHYs, the pixel buffer, the DMA, and the microcontroller
/// that drives them.
class Ipu6InputSystem : public Ipu6Subsystem {
 public:
  Ipu6InputSystem(const BlockName& name, Simulation& simulation, const Chip& chip,
                  const IpufwFirmware* firmware, const Ipu::CameraNames& cameras);

  Csi2Sink& port(unsigned index) { return receivers_.at(index); }

 private:
  void on_reset() override { signal_swallowed_ = false; }
  void before_power_off() override;
  void on_firmware_stopped() override { dma_.reset(); }
  void on_firmware_signal() override;
  bool harmless_while_off(const Ipu6Mmu::Layout& unit, const Access& access) override;
  void add_ports(const Chip& chip, const Ipu::CameraNames& cameras);
  uint64_t stamp_frame();

  Ipu6Buttress& buttress_;
  InterruptController interrupts_;
  InterruptController port_interrupts_;

  RegisterBlock common_{"IS_UNISPART", simulation()};
  RegisterFile burst_thresholds_{common_, "CDC_THRESHOLD", 0x0, 0xc};
  /// The firmware sets it, and only its rising edge interrupts.
  Register signal_{common_, "SW_IRQ", 0x14, {.writable = bit(0), .on_write = [this](uint32_t) {
                                               signal_swallowed_ = false;
                                             }}};
  Register signal_source_{common_, "SW_IRQ_MUX", 0x18};
  bool signal_swallowed_ = false;

  RegisterBlock driver_hub_{"CSI_HUB", simulation()};
  RegisterBlock firmware_hub_{"CSI_HUB_FW", simulation()};
  std::deque<Register> access_;

  IsysDma dma_;
  PixelBuffer pixel_buffer_;
  Ipu6Phys phys_;
  std::deque<Ipu6Receiver> receivers_;

  TraceEvent lost_setup_{*this, "mmu.setup-lost", EventKind::error,
                         "An IPU6 MMU of ISYS was set up while ISYS was off, to no effect"};
  Check not_rearmed_{*this, "irq.not-rearmed", Basis::assumed,
                     "The handler must lower the IPU6 firmware's interrupt, or no other comes"};
};

}  // namespace ipuemu
