#include "ipu/ipu6/buttress.h"

#include <algorithm>

namespace ipuemu {
namespace {

constexpr uint32_t ipu_generation = 6;
constexpr uint32_t megahertz_step = 25;
constexpr uint32_t least_megahertz = 200;
constexpr uint32_t most_isys_megahertz = 550;
constexpr uint32_t most_psys_megahertz = 800;
// Where each domain's state machine rests while the domain is on.
constexpr uint32_t isys_ready_step = 0xa;
constexpr uint32_t psys_ready_step = 0xf;

constexpr uint32_t reference_clock_code(uint32_t hertz) {
  if (hertz == 24'000'000) return 0;
  return hertz == 19'200'000 ? 1 : 2;
}

/// PCI Express's encoding of a latency, in which scales above 5 are reserved.
SimTime scaled_time(const Field& value, const Field& scale) {
  return SimTime(int64_t{value.value()} << 5 * std::min(scale.value(), 5U));
}

}  // namespace

Ipu6TimestampCounter::Ipu6TimestampCounter(const BlockName& name, Simulation& simulation,
                                           uint32_t hertz)
    : TimestampCounter(name, simulation, hertz,
                       "write 1 to TSC.FABRIC_CMD and wait for BUTTRESS.PWR_STATE.HH") {}

Ipu6Buttress::FrequencyControl::FrequencyControl(RegisterBlock& block, const char* name,
                                                 uint32_t offset,
                                                 const std::function<void()>& on_write)
    : control(block, name, offset, {.on_write = [on_write](uint32_t) { on_write(); }}) {}

uint32_t Ipu6Buttress::FrequencyControl::megahertz() const {
  return std::max(ratio.value(), floor.value()) * megahertz_step;
}

Ipu6Buttress::Ipu6Buttress(const BlockName& name, Simulation& simulation,
                           const Ipu6Variant& variant, Wire irq)
    : PowerManager(name, simulation, "BUTTRESS.PWR_STATE"),
      interrupts_(
          "BUTTRESS_IRQ", simulation,
          {.mask = {}, .status = 0x0, .clear = 0xc, .enable = 0x8, .enabled_status = 0x4},
          ipu6_irq::isys | ipu6_irq::psys | ipu6_irq::cse_took_command | ipu6_irq::cse_replied,
          std::move(irq)),
      timestamps_("TSC", simulation, variant.reference_hertz),
      control_(*this, "BTRS_CTRL", 0xc,
               {.reset = reference_clock_code(variant.reference_hertz) << 8}),
      sku_(*this, "SKU", IPUFW_IPU6_SKU,
           {.reset = variant.sku << IPUFW_IPU6_SKU_SHIFT | ipu_generation, .writable = 0}) {
  isys_.on_power_loss([this](bool /*requested*/) { timestamps_.reset(); });
}

void Ipu6Buttress::map_into(MmioBus& bus) {
  bus.map(0x90, 0x10, interrupts_);
  bus.map_scattered(0x88, 0x4, timestamps_);
  bus.map_scattered(0x120, 0x4, timestamps_);
  bus.map_scattered(0x164, 0x8, timestamps_);
  bus.map(0, 0x8000, *this);
}

void Ipu6Buttress::request_isys() {
  const Register& request = isys_request_.control;
  if (!isys_request_.start) {
    switch_isys_off(request);
  } else if (clock_in_range(request, isys_megahertz(), least_megahertz, most_isys_megahertz)) {
    isys_.request(true);
  }
}

void Ipu6Buttress::request_psys() {
  const Register& request = psys_request_.control;
  if (!psys_request_.start) {
    psys_.request(false);
  } else if (isys_carries_psys(request) && clock_in_range(request, psys_request_.megahertz(),
                                                          least_megahertz, most_psys_megahertz)) {
    psys_.request(true);
  }
}

uint32_t Ipu6Buttress::read_state() {
  isys_state_.set(to_number(isys_.report_state()));
  psys_state_.set(to_number(psys_.report_state()));
  timestamp_state_.set(timestamps_.sync_state());
  isys_step_.set(isys_.on() ? isys_ready_step : 0);
  psys_step_.set(psys_.on() ? psys_ready_step : 0);
  return state_.value();
}

FabricPromise Ipu6Buttress::fabric_promise() const {
  return {scaled_time(latency_, latency_scale_), scaled_time(idle_time_, idle_scale_)};
}

std::optional<PowerManager::Leftover> Ipu6Buttress::left_on() const {
  if (psys_request_.start) return leftover(psys_, "PS_FREQ_CTL");
  if (isys_request_.start) return leftover(isys_, "IS_FREQ_CTL");
  // The two highest bits are not part of the request.
  if ((fabric_.value() & bits(28, 0)) == no_latency_limit) return std::nullopt;
  return Leftover{"A latency request still stands (FABRIC_CONTROL)"};
}

}  // namespace ipuemu
