#include "ipu/ipu6/input_system.h"

namespace ipuemu {
namespace {

constexpr Ipu6Cell::Layout isys_cell{"IS", "ISYS", 0x210000, IPUFW_IPU6_DMEM, 2};
constexpr auto isys_mmus =
    std::to_array<Ipu6Mmu::Layout>({{"IS_MMU0", 0x2e0000, 16, Ipu6Mmu::to_primary_bus},
                                    {"IS_MMU1", 0x2e0500, 16, 0},
                                    {"IS_MMUI", 0x2e0a00, 0, 0}});

// Events of the UNISPART interrupt controller.
constexpr uint32_t port_event = bit(2);
constexpr uint32_t firmware_event = bit(22);
constexpr unsigned interrupts_per_port = 4;

Ipu6Phys make_phys(const Ipu6Variant& variant, MmioBus& bus, PowerDomain& domain) {
  switch (variant.phy) {
    case Ipu6PhyKind::jsl:
      return make_jsl_phys(variant.port_count, bus, domain);
    case Ipu6PhyKind::dwc:
      return make_dwc_phys(variant.port_count, bus, domain);
    case Ipu6PhyKind::mcd:
      break;
  }
  return make_mcd_phys(variant.port_count, bus, domain);
}

}  // namespace

Ipu6InputSystem::Ipu6InputSystem(const BlockName& name, Simulation& simulation, const Chip& chip,
                                 const IpufwFirmware* firmware, const Ipu::CameraNames& cameras)
    : Ipu6Subsystem(name, simulation, chip, {isys_cell, isys_mmus, chip.buttress.isys(), firmware}),
      buttress_(chip.buttress),
      interrupts_("UNISPART_IRQ", simulation, InterruptController::usual_layout(), firmware_event,
                  buttress_.interrupts().input(ipu6_irq::isys)),
      port_interrupts_("CSI_TOP_IRQ", simulation, InterruptController::usual_layout(), 0,
                       interrupts_.input(port_event)),
      dma_("IS_DMA", simulation,
           {.direct = Ipu6Subsystem::mmu(1),
            .snooped = Ipu6Subsystem::mmu(1),
            .megahertz = [this] { return buttress_.isys_megahertz(); },
            .clock_advice = "Raise the ratio in IS_FREQ_CTL.",
            .stamp_frame = [this] { return stamp_frame(); },
            .interrupt_firmware = [this] { cell().interrupt_firmware(ipufw_interrupt_hardware); },
            .buffer_waiting =
                [this](unsigned port) {
                  if (port < receivers_.size()) receivers_[port].announce_buffer();
                }}),
      pixel_buffer_(
          "IS_GDA", simulation, chip.variant,
          {dma_, buttress_, [this](unsigned port) { receivers_[port].report_overflow(); }}),
      phys_(make_phys(chip.variant, chip.bus, buttress_.isys())) {
  const auto map = [&](uint32_t base, uint32_t size, MmioTarget& block) {
    chip.bus.map(base, size, block, buttress_.isys().gate(block));
  };
  map(0x27c000, 0x18, interrupts_);
  map(0x27c400, 0x1c, common_);
  map(chip.variant.port_interrupts, 0x18, port_interrupts_);
  map(0x238018, 4 * chip.variant.port_count, driver_hub_);
  map(chip.variant.firmware_access, 4 * chip.variant.port_count, firmware_hub_);
  dma_.map_into(chip.bus);
  chip.bus.map(IPUFW_GDA, IPUFW_GDA_SIZE, pixel_buffer_, firmware_only(dma_));
  add_ports(chip, cameras);
}

void Ipu6InputSystem::add_ports(const Chip& chip, const Ipu::CameraNames& cameras) {
  const unsigned count = chip.variant.port_count;
  for (unsigned port = 0; port < count; ++port) {
    const auto access = [&](RegisterBlock& hub, const char* who) -> const Register& {
      return access_.emplace_back(hub, fmt::format("{}_ACCESS_PORT{}", who, port), 4 * port);
    };
    const auto interrupt = [&](unsigned event) {
      return port_interrupts_.input(bit(port * interrupts_per_port + event));
    };
    receivers_
        .emplace_back(
            fmt::format("CSI2_{}", port).c_str(), simulation(), cameras[port], port, chip.variant,
            Ipu6Receiver::Wiring{pixel_buffer_, buttress_.isys(),
                                 *phys_[port * phys_.size() / count], access(driver_hub_, "DRV"),
                                 access(firmware_hub_, "FW"), interrupt(0), interrupt(1)})
        .map_into(chip.bus);
  }
}

// Linux 6.12 sets up ISYS's MMUs while ISYS is off, and real machines take no harm.
bool Ipu6InputSystem::harmless_while_off(const Ipu6Mmu::Layout& unit, const Access& access) {
  const bool sets_up = access.is_write && access.offset != unit.base;
  if (sets_up) lost_setup_("{}, BAR0 {:#x}", unit.name, access.offset);
  return sets_up;
}

void Ipu6InputSystem::on_firmware_signal() {
  signal_swallowed_ = signal_.value() != 0;
  signal_.set(1);
  if (!signal_swallowed_) interrupts_.raise(firmware_event);
}

uint64_t Ipu6InputSystem::stamp_frame() {
  port_interrupts_.expect_enabled(bit(0), "passes the ports' errors on");
  return buttress_.timestamps().stamp();
}

void Ipu6InputSystem::before_power_off() {
  // While the event is still latched, the handler has not run, and is not to blame.
  if (signal_swallowed_ && !interrupts_.latched(firmware_event)) {
    not_rearmed_.fail(
        "The driver cleared the firmware's interrupt but left {} at 1, so later responses raised "
        "none.\nWrite 0 there before emptying the response queue.",
        signal_.full_name());
  }
  Ipu6Subsystem::before_power_off();
  for (Ipu6Receiver& receiver : receivers_) receiver.expect_phy_off();
}

}  // namespace ipuemu
