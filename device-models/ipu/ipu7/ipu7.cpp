#include "ipu/ipu7/ipu7.h"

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

}  // namespace

class Ipu7::Function : public IpuFunction {
 public:
  Function(const BlockName& name, Simulation& simulation, const Options& options)
      : IpuFunction(name, simulation, options.variant.pci_identity()),
        buttress_("buttress", simulation, options.variant,
                  [this](bool level) { interrupt(level); }),
        cse_("CSE", simulation, cse_layout, options.secure, cse_wiring()),
        chip_{options.variant, *this, bus_, buttress_, cse_},
        isys_("isys", simulation, chip_, options.isys_firmware, options.cameras),
        psys_("psys", simulation, chip_, options.psys_firmware, options.isp_timing,
              isys_.last_frame()) {
    bus_.map(0x2300, 0x40, cse_);
    bus_.map(0x2500, 0x18, cse_.ipc());
    buttress_.map_into(bus_);
    map_bar(4, buttress_.bridge());
  }

  Csi2Sink& port(unsigned index) { return isys_.port(index); }

 private:
  Cse::Wiring cse_wiring() {
    return {.interrupt = [this](uint32_t events) { buttress_.interrupts().raise(events); },
            .psys_on = [this] { return buttress_.power().psys().on(); },
            .read_memory =
                [this](Iova address, std::span<std::byte> data) {
                  return psys_.mmu(0).read_memory("The CSE's boot loader", address, data);
                },
            .set_boot_loader_status =
                [this](uint32_t value) { psys_.cell().set_boot_loader_status(value); }};
  }

  void enter_d3() override {
    buttress_.power().expect_all_off("the driver put the function in D3");
    buttress_.reset();
  }

  void raise_idle_interrupt() override { buttress_.interrupts().raise(buttress_irq::power_unit); }

  Ipu7Buttress buttress_;
  Cse cse_;
  Ipu7Subsystem::Chip chip_;
  Ipu7InputSystem isys_;
  Ipu7ProcessingSystem psys_;
};

Ipu7::Ipu7(Simulation& simulation, const Options& options)
    : function_(std::make_unique<Function>("ipu", simulation, options)) {}

Ipu7::~Ipu7() = default;

PciDevice& Ipu7::pci() { return *function_; }

Csi2Sink& Ipu7::port(unsigned index) { return function_->port(index); }

}  // namespace ipuemu
