#include "ipu/ipu6/ipu6.h"

#include "ipu/chip/function.h"
#include "ipu/cse/cse.h"
#include "ipu/ipu6/input_system.h"
#include "ipu/ipu6/scattered_map.h"

namespace ipuemu {
namespace {

constexpr auto psys_mmus =
    std::to_array<Ipu6Mmu::Layout>({{"PS_MMU0", 0x1b0000, 16, Ipu6Mmu::to_primary_bus},
                                    {"PS_MMU1", 0x1b0700, 32, 0},
                                    {"PS_MMU1R", 0x1b0e00, 16, 0},
                                    {"PS_MMUI", 0x1b1500, 0, 0}});

Cse::Layout cse_layout(const Ipu6Variant& variant) {
  return {.camera_mask = 0x84,
          .security = 0x300,
          .reset_control = 0x30,
          .source_size = 0x80,
          .source_base = 0x78,
          .ipc = {.from_cse = 0x304,
                  .to_cse = 0x100,
                  .took_command = ipu6_irq::cse_took_command,
                  .replied = ipu6_irq::cse_replied,
                  .status_changed = ipu6_irq::cse_status_changed},
          .package_hash = variant.component_hash};
}

}  // namespace

class Ipu6::Function : public IpuFunction {
 public:
  Function(const BlockName& name, Simulation& simulation, const Options& options)
      : IpuFunction(name, simulation, options.variant.pci_identity()),
        buttress_("BUTTRESS", simulation, options.variant,
                  [this](bool level) { interrupt(level); }),
        cse_("CSE", simulation, cse_layout(options.variant), options.secure, cse_wiring()),
        chip_{options.variant, *this, bus_, buttress_, cse_},
        isys_("isys", simulation, chip_, options.isys_firmware, options.cameras),
        psys_("psys", simulation, chip_,
              {{"PS", "PSYS", options.variant.psys_spc, 0x100000, 1},
               psys_mmus,
               buttress_.psys(),
               nullptr}) {
    for (const uint32_t offset : {0x30U, 0x300U, 0x318U}) scattered_.map(offset, 0x4, cse_);
    scattered_.map(0x78, 0x10, cse_);
    for (const uint32_t offset : {0x100U, 0x304U}) scattered_.map(offset, 0xc, cse_.ipc());
    buttress_.map_into(bus_, scattered_);
  }

  Csi2Sink& port(unsigned index) { return isys_.port(index); }

 private:
  Cse::Wiring cse_wiring() {
    return {.interrupt = [this](uint32_t events) { buttress_.interrupts().raise(events); },
            .psys_on = [this] { return buttress_.psys().on(); },
            .read_memory =
                [this](Iova address, std::span<std::byte> data) {
                  return psys_.mmu(0).read_memory("The CSE's boot loader", address, data);
                },
            .set_boot_loader_status =
                [this](uint32_t value) { buttress_.set_boot_loader_status(value); }};
  }

  void enter_d3() override {
    buttress_.expect_all_off("the driver put the function in D3");
    buttress_.reset();
  }

  void raise_idle_interrupt() override { buttress_.interrupts().raise(ipu6_irq::isys); }

  ScatteredMap scattered_{bus_};
  Ipu6Buttress buttress_;
  Cse cse_;
  Register source_base_high_{cse_, "FW_SOURCE_BASE_HI", 0x7c};
  Register secure_touch_{cse_, "SECURITY_TOUCH", 0x318, {.writable = 0}};
  Ipu6Subsystem::Chip chip_;
  Ipu6InputSystem isys_;
  Ipu6Subsystem psys_;
};

Ipu6::Ipu6(Simulation& simulation, const Options& options)
    : function_(std::make_unique<Function>("ipu", simulation, options)) {}

Ipu6::~Ipu6() = default;

PciDevice& Ipu6::pci() { return *function_; }

Csi2Sink& Ipu6::port(unsigned index) { return function_->port(index); }

}  // namespace ipuemu
