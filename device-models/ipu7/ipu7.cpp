#include "ipu7/ipu7.h"

#include "buttress/buttress.h"
#include "cse/cse.h"
#include "isys/input_system.h"
#include "pci/function.h"

namespace ipuemu {
namespace {

constexpr CellLayout psys_cell{"PS", "PSYS", 0x2208, IPUFW_PS_BOOT_PARAMS, IPUFW_PS_DMEM, 0x130000};
constexpr SimTime storm_interval = 100us;

}  // namespace

class Ipu7::Function : public PciFunction {
 public:
  Function(const BlockName& name, Simulation& simulation, const Options& options)
      : PciFunction(name, simulation, options.variant.pci_identity()),
        buttress_("buttress", simulation, options.variant,
                  [this](bool level) { interrupt(level); }),
        cse_("CSE", simulation, options.secure, cse_wiring()),
        chip_{options.variant, *this, bus_, buttress_, cse_},
        isys_("isys", simulation, chip_, options.isys_firmware, options.cameras),
        psys_("psys", simulation, chip_,
              {psys_cell, options.variant.psys_mmus, buttress_.power().psys(), buttress_irq::psys,
               buttress_irq::psys_fatal, options.psys_firmware}) {
    bus_.map(Cse::base, Cse::size, cse_);
    bus_.map(Cse::ipc_base, CseIpc::size, cse_.ipc());
    buttress_.map_into(bus_);
    map_bar(0, bus_);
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

  void interrupt(bool level) {
    if (!level || !lost_interrupt_.fires()) set_interrupt(level);
  }

  void on_power_state(bool d0) override {
    if (d0) return;
    buttress_.power().expect_all_off("the driver put the function in D3");
    buttress_.reset();
  }

  bool answers(unsigned bar, uint32_t offset, bool is_write) override {
    if (!removed() && !in_d0()) {
      access_in_d3_.fail(
          "The driver {} BAR{} offset {:#x} in D3: reads give all-ones and writes are lost.\n"
          "Hold a runtime PM reference on the PCI device around the access.",
          is_write ? "wrote" : "read", bar, offset);
    }
    return PciFunction::answers(bar, offset, is_write) && (is_write || !all_ones_.fires());
  }

  void continue_storm() {
    if (storm_left_ == 0) return;
    --storm_left_;
    if (in_d0()) buttress_.interrupts().raise(buttress_irq::power_unit);
    storm_timer_.start(storm_interval);
  }

  MmioBus bus_{"BAR0", simulation()};
  Buttress buttress_;
  Cse cse_;
  Subsystem::Chip chip_;
  InputSystem isys_;
  Subsystem psys_;
  uint32_t storm_left_ = 0;
  Timer storm_timer_{*this, [this] { continue_storm(); }};

  Probe d0_{*this, "ipu.in-d0", "1 while the IPU's PCI function is in D0",
            [this] { return in_d0() ? 1 : 0; }};
  Check access_in_d3_{*this, "power.access-in-d3",
                      "Registers must not be touched while the function is in D3"};
  FaultPoint all_ones_{*this, "pci.all-ones", "A register read gives all-ones"};
  FaultPoint removal_{*this, "pci.surprise-removal", "The IPU drops off the bus until a reboot",
                      [this] { remove(); }};
  FaultPoint lost_interrupt_{*this, "irq.lost", "An interrupt never reaches the CPU"};
  FaultPoint spurious_{*this, "irq.spurious", "The CPU is interrupted with no event behind it",
                       [this] { send_stray_interrupt(); }};
  FaultPoint storm_{*this, "irq.storm", "`value` interrupts (5000) arrive, 10,000 a second",
                    [this] {
                      storm_left_ = storm_.value_or(5000);
                      continue_storm();
                    }};
};

Ipu7::Ipu7(Simulation& simulation, const Options& options)
    : function_(std::make_unique<Function>("ipu", simulation, options)) {}

Ipu7::~Ipu7() = default;

PciDevice& Ipu7::pci() { return *function_; }

Csi2Sink& Ipu7::port(unsigned index) { return function_->port(index); }

}  // namespace ipuemu
