#include "ipu/ipu7/power_manager.h"

namespace ipuemu {
namespace {

constexpr SimTime d2d_switch_time = 50us;  // Assumed.
constexpr uint32_t least_megahertz = 50;
constexpr uint32_t most_isys_megahertz = 450;
constexpr uint32_t most_psys_megahertz = 750;

using State = PowerDomain::State;

}  // namespace

Ipu7PowerManager::Ipu7PowerManager(const BlockName& name, Simulation& simulation, Wiring wiring)
    : PowerManager(name, simulation, "BUTTRESS.PWR_STATUS"), wiring_(std::move(wiring)) {}

void Ipu7PowerManager::request_isys() {
  if (!is_cdyn_) {
    switch_isys_off(is_workpoint_);
    return;
  }
  if (!d2d_ack_ || !d2d_reported_) {
    order_.fail(
        "The driver asked for ISYS power before it had seen the die-to-die link up ({} = {:#x}).\n"
        "Set PWR_EN and wait for PWR_ACK first.",
        d2d_.full_name(), d2d_.value());
    return;
  }
  if (may_power_up(is_workpoint_, is_clock_request_, isys_megahertz(), most_isys_megahertz)) {
    isys_.request(true);
  }
}

void Ipu7PowerManager::request_psys() {
  if (!ps_cdyn_) {
    psys_.request(false);
  } else if (isys_carries_psys(ps_workpoint_) &&
             may_power_up(ps_workpoint_, ps_clock_request_, psys_megahertz(),
                          most_psys_megahertz)) {
    psys_.request(true);
  }
}

bool Ipu7PowerManager::may_power_up(const Register& workpoint, const Field& clock_request,
                                    uint32_t megahertz, uint32_t most_megahertz) {
  wiring_.before_power_up();
  if (!clock_in_range(workpoint, megahertz, least_megahertz, most_megahertz)) return false;
  const PowerDomain& domain = &workpoint == &is_workpoint_ ? isys_ : psys_;
  if (!domain.on() && (!clock_request || !clocks_reported_)) {
    clock_.fail(
        "The driver wrote {} before it had seen that it owns the domain's clock ({} = {:#x}).\n"
        "Request the clock and wait for its acknowledgement in {} first.",
        workpoint.full_name(), sleep_config_.full_name(), sleep_config_.value(),
        sleep_status_.full_name());
    return false;
  }
  return true;
}

void Ipu7PowerManager::switch_d2d() {
  if (!d2d_enable_ && !isys_.known_to_be(State::off)) {
    order_.fail(
        "The driver cleared {}.PWR_EN before it had seen ISYS off.\n"
        "Switch ISYS off and wait for {} first.",
        d2d_.full_name(), status_.full_name());
    psys_.cut();
    isys_.cut();
  }
  if (!d2d_stuck_.fires()) d2d_timer_.start(d2d_switch_time);
}

void Ipu7PowerManager::switch_clock(const Field& request, Field& ack) {
  clocks_reported_ = false;
  ack.set(request && !clock_stuck_.fires() ? 1 : 0);
}

uint32_t Ipu7PowerManager::read_status() {
  is_state_.set(to_number(isys_.report_state()));
  ps_state_.set(to_number(psys_.report_state()));
  timestamp_state_.set(wiring_.timestamp_state());
  return status_.value();
}

void Ipu7PowerManager::expect_latency_request() {
  if (nde_valid_) return;
  latency_.fail(
      "A frame arrived with no latency request ({} = {:#x}), so memory may stall it.\n"
      "Write a valid request when ISYS powers up.",
      nde_.full_name(), nde_.value());
}

std::optional<PowerManager::Leftover> Ipu7PowerManager::left_on() const {
  if (ps_cdyn_) return leftover(psys_, "PS_WORKPOINT_REQ");
  if (is_cdyn_) return leftover(isys_, "IS_WORKPOINT_REQ");
  if ((is_clock_request_ && !is_clock_ack_) || (ps_clock_request_ && !ps_clock_ack_)) {
    return Leftover{
        "A clock was never granted, and the request for it still stands (SLEEP_LEVEL_CFG)", false};
  }
  if (d2d_enable_ && !d2d_ack_) {
    return Leftover{
        "The die-to-die link never came up, and the request for it still stands (D2D_CTL)", false};
  }
  if (d2d_enable_) return Leftover{"The die-to-die link is up (D2D_CTL)"};
  if (is_clock_request_ || ps_clock_request_) {
    return Leftover{"The driver still owns a clock (SLEEP_LEVEL_CFG)"};
  }
  if (nde_valid_) return Leftover{"A latency request still stands (NDE_CONTROL)"};
  return std::nullopt;
}

}  // namespace ipuemu
