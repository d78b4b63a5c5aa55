#include "ipu/ipu7/input_system.h"

#include <ipufw_ipu7.h>

#include "ipu/ipu7/buttress.h"

namespace ipuemu {
namespace {

constexpr CellLayout cell_layout{"IS",          "ISYS",  0x2200, IPUFW_IS_BOOT_PARAMS,
                                 IPUFW_IS_DMEM, 0x230000};

}  // namespace

Ipu7InputSystem::Ipu7InputSystem(const BlockName& name, Simulation& simulation, const Chip& chip,
                                 const IpufwFirmware* firmware, const Ipu::CameraNames& cameras)
    : Ipu7Subsystem(name, simulation, chip,
                    {cell_layout, chip.variant.isys_mmus, chip.buttress.power().isys(),
                     buttress_irq::isys, buttress_irq::isys_fatal, firmware}),
      buttress_(chip.buttress),
      port_interrupts_("CSI2_LEGACY_IRQ", simulation, InterruptController::usual_layout(), 0,
                       buttress_.interrupts().input(buttress_irq::isys)),
      dma_(
          "IS_DMA", simulation,
          {.direct = Ipu7Subsystem::mmu(2),
           .snooped = Ipu7Subsystem::mmu(3),
           .megahertz =
               [this] { return buttress_.power().isys_megahertz() / (clock_divider_.value() + 1); },
           .clock_advice =
               "Raise the ratio in IS_WORKPOINT_REQ, and leave CLK_DIV_FACTOR_IS_CLK at 0.",
           .stamp_frame = [this] { return stamp_frame(); },
           .interrupt_firmware = [this] { cell().interrupt_firmware(ipufw_interrupt_hardware); },
           .buffer_waiting = [this](unsigned port) { receivers_[port].announce_buffer(); }}) {
  PowerDomain& domain = buttress_.power().isys();
  chip.bus.map(0x2c9000, 0x18, port_interrupts_, domain.gate(port_interrupts_));
  chip.bus.map(0x2c9200, 0x100, io_, domain.gate(io_));
  dma_.map_into(chip.bus);

  const unsigned interrupts_per_port = chip.variant.separate_frame_end ? 3 : 2;
  for (unsigned port = 0; port < Ipu7Variant::port_count; ++port) {
    const auto interrupt = [&](unsigned event) {
      return port_interrupts_.input(bit(port * interrupts_per_port + event));
    };
    const auto follower = [this, leads = port == 0 && chip.variant.ports_aggregate] {
      return leads && aggregation_.value() != 0 ? &receivers_[1].phy() : nullptr;
    };
    receivers_
        .emplace_back(
            fmt::format("CSI2_{}", port).c_str(), simulation, cameras[port], port, chip.variant,
            Ipu7Receiver::Wiring{dma_, domain, interrupt(0), interrupt(1), interrupt(2), follower})
        .map_into(chip.bus);
  }
}

uint64_t Ipu7InputSystem::stamp_frame() {
  buttress_.power().expect_latency_request();
  port_interrupts_.expect_enabled(bit(0), "passes the ports' errors on");
  return buttress_.timestamps().stamp();
}

void Ipu7InputSystem::before_power_off() {
  Ipu7Subsystem::before_power_off();
  for (Ipu7Receiver& receiver : receivers_) receiver.expect_phy_off();
}

void Ipu7InputSystem::on_firmware_stopped() { dma_.reset(); }

}  // namespace ipuemu
