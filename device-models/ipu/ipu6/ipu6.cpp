#include "ipu/chip/function.h"
#include "ipu/cse/cse.h"
#include "ipu/ipu6/input_system.h"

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

/// Its PSYS has power and MMUs, which authentication needs, and no firmware.
class Ipu6 : public IpuFunction {
 public:
  Ipu6(const BlockName& name, Simulation& simulation, const Ipu6Variant& variant,
       const Options& options)
      : IpuFunction(name, simulation, variant.pci_identity()),
        buttress_("BUTTRESS", simulation, variant, [this](bool level) { interrupt(level); }),
        cse_("CSE", simulation, cse_layout(variant), options.secure,
             {buttress_.interrupts(), buttress_.psys(), [this]() -> Mmu& { return psys_.mmu(0); },
              [this](uint32_t value) { buttress_.set_boot_loader_status(value); }}),
        chip_{variant, *this, bus_, buttress_, cse_},
        isys_("isys", simulation, chip_,
              options.firmware_for(ipufw_family_ipu6, ipufw_subsystem_isys), options.cameras),
        psys_(
            "psys", simulation, chip_,
            {{"PS", "PSYS", variant.psys_spc, 0x100000, 1}, psys_mmus, buttress_.psys(), nullptr}) {
    for (const uint32_t offset : {0x30U, 0x300U, 0x318U}) bus_.map_scattered(offset, 0x4, cse_);
    bus_.map_scattered(0x78, 0x10, cse_);
    for (const uint32_t offset : {0x100U, 0x304U}) bus_.map_scattered(offset, 0xc, cse_.ipc());
    buttress_.map_into(bus_);
  }

  Csi2Sink& port(unsigned index) override { return isys_.port(index); }

 private:
  void enter_d3() override {
    buttress_.expect_all_off("the driver put the function in D3");
    buttress_.reset();
  }

  void raise_idle_interrupt() override {
    buttress_.interrupts().raise_first_enabled({ipu6_irq::isys});
  }

  Ipu6Buttress buttress_;
  Cse cse_;
  Register source_base_high_{cse_, "FW_SOURCE_BASE_HI", 0x7c};
  Register secure_touch_{cse_, "SECURITY_TOUCH", 0x318, {.writable = 0}};
  Ipu6Subsystem::Chip chip_;
  Ipu6InputSystem isys_;
  Ipu6Subsystem psys_;
};

}  // namespace

std::unique_ptr<Ipu> make_ipu6(Simulation& simulation, const Ipu::Options& options) {
  const Ipu6Variant* variant = find_ipu6_variant(options.chip);
  return variant ? std::make_unique<Ipu6>("ipu", simulation, *variant, options) : nullptr;
}

}  // namespace ipuemu
