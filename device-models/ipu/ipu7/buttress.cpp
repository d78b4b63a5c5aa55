#include "ipu/ipu7/buttress.h"

namespace ipuemu {
namespace {

constexpr uint32_t ipu_generation = 7;
constexpr uint32_t essential_events = buttress_irq::cse_took_command | buttress_irq::cse_replied |
                                      buttress_irq::isys | buttress_irq::psys;

}  // namespace

Ipu7Buttress::Ipu7Buttress(const BlockName& name, Simulation& simulation,
                           const Ipu7Variant& variant, Wire irq)
    : Block(name, simulation),
      irq_(std::move(irq)),
      bridge_("PB", simulation, [this] { interrupts_.repeat_output(); }),
      interrupts_(
          "BUTTRESS_IRQ", simulation,
          {.mask = 0x10, .status = 0x0, .clear = 0xc, .enable = 0x8, .unmasked_status = 0x4},
          essential_events, [this](bool level) { irq_(level && bridge_.passes_interrupts()); }),
      timestamps_("TSC", simulation, variant.timestamps),
      power_("BUTTRESS", simulation,
             {.before_power_up = [this] { expect_setup(); },
              .timestamp_state = [this] { return timestamps_.sync_state(); }}),
      sku_(power_, "IPU_SKU", 0x3030, {.reset = variant.sku << 4 | ipu_generation, .writable = 0}) {
  power_.isys().on_power_loss([this](bool /*requested*/) { timestamps_.reset(); });
}

void Ipu7Buttress::map_into(MmioBus& bus) {
  bus.map(0x2000, 0x14, interrupts_);
  bus.map(Ipu7TimestampCounter::base, Ipu7TimestampCounter::size, timestamps_);
  bus.map(0, 0x8000, power_);
}

void Ipu7Buttress::expect_setup() {
  const Register* missing = bridge_.missing_setup();
  if (missing == nullptr && !clock_gating_.written()) missing = &clock_gating_;
  if (missing == nullptr) return;
  not_restored_.fail(
      "The driver asked for power while {} still held {:#x}. The buttress forgets its set-up in D3 "
      "and at a reset.\nSet it up at probe, and again on every resume.",
      missing->full_name(), missing->value());
}

}  // namespace ipuemu
