#include <ipufw_ipu7.h>

#include "ipu/chip/function.h"
#include "ipu/cse/cse.h"
#include "ipu/ipu7/buttress.h"
#include "ipu/ipu7/input_system.h"
#include "ipu/ipu7/processing_system.h"

namespace ipuemu {
namespace {

constexpr Cse::Layout cse_layout{.camera_mask = 0x10,
                                 .security = 0x18,
                                 .reset_control = 0x34,
                                 .source_size = 0x38,
                                 .source_base = 0x3c,
                                 .ipc = {.from_cse = 0x0,
                                         .to_cse = 0xc,
                                         .took_command = buttress_irq::cse_took_command,
                                         .replied = buttress_irq::cse_replied,
                                         .status_changed = buttress_irq::cse_status_changed}};

class Ipu7 : public IpuFunction {
 public:
  Ipu7(const BlockName& name, Simulation& simulation, const Ipu7Variant& variant,
       const Options& options)
      : IpuFunction(name, simulation, variant.pci_identity()),
        buttress_("buttress", simulation, variant, [this](bool level) { interrupt(level); }),
        cse_("CSE", simulation, cse_layout, options.secure,
             {buttress_.interrupts(), buttress_.power().psys(),
              [this]() -> Mmu& { return psys_.mmu(0); },
              [this](uint32_t value) { psys_.cell().set_boot_loader_status(value); }}),
        chip_{variant, *this, bus_, buttress_, cse_},
        isys_("isys", simulation, chip_,
              options.firmware_for(ipufw_family_ipu7, ipufw_subsystem_isys), options.cameras),
        psys_("psys", simulation, chip_,
              options.firmware_for(ipufw_family_ipu7, ipufw_subsystem_psys), options.isp_timing,
              isys_.last_frame()) {
    bus_.map(0x2300, 0x40, cse_);
    bus_.map(0x2500, 0x18, cse_.ipc());
    buttress_.map_into(bus_);
    map_bar(4, buttress_.bridge());
  }

  Csi2Sink& port(unsigned index) override { return isys_.port(index); }

 private:
  void enter_d3() override {
    buttress_.power().expect_all_off("the driver put the function in D3");
    buttress_.reset();
  }

  void raise_idle_interrupt() override {
    buttress_.interrupts().raise_first_enabled(
        {buttress_irq::cse_status_changed, buttress_irq::power_unit, buttress_irq::isys});
  }

  Ipu7Buttress buttress_;
  Cse cse_;
  Ipu7Subsystem::Chip chip_;
  Ipu7InputSystem isys_;
  Ipu7ProcessingSystem psys_;
};

}  // namespace

std::unique_ptr<Ipu> make_ipu7(Simulation& simulation, const Ipu::Options& options) {
  const Ipu7Variant* variant = find_ipu7_variant(options.chip);
  return variant ? std::make_unique<Ipu7>("ipu", simulation, *variant, options) : nullptr;
}

}  // namespace ipuemu
