#include "ipu/buttress/power_domain.h"

namespace ipuemu {
namespace {

constexpr SimTime rise_time = 200us;  // Assumed.
constexpr SimTime fall_time = 100us;  // Assumed.

}  // namespace

PowerDomain::PowerDomain(const BlockName& name, Simulation& simulation, const std::string& label,
                         const char* status_register)
    : Block(name, simulation),
      status_register_(status_register),
      powered_(*this, label + ".powered", "1 unless the power domain is off",
               [this] { return off() ? 0 : 1; }) {}

void PowerDomain::on_power_loss(std::function<void(bool)> listener) {
  loss_listeners_.push_back(std::move(listener));
}

void PowerDomain::request(bool on) {
  if (state_ == (on ? State::on : State::off)) return;
  if (!on) lose_power(true);
  state_ = on ? State::rising : State::falling;
  reported_ = false;
  failed_ = on ? stuck_.fires() : stuck_on_.fires();
  if (failed_) {
    switch_timer_.cancel();
  } else if (slow_.fires()) {
    switch_timer_.start(std::chrono::milliseconds(slow_.value_or(100)));
  } else {
    switch_timer_.start(on ? rise_time : fall_time);
  }
}

void PowerDomain::settle() {
  state_ = state_ == State::rising ? State::on : State::off;
  reported_ = false;
  event_("{} is {}", basename(), on() ? "on" : "off");
}

void PowerDomain::cut() {
  failed_ = !off();
  switch_timer_.cancel();
  lose_power(false);
  state_ = State::off;
  reported_ = true;
}

void PowerDomain::on_reset() {
  cut();
  failed_ = false;
}

void PowerDomain::lose_power(bool requested) {
  if (!on()) return;
  for (const auto& listener : loss_listeners_) listener(requested);
}

PowerDomain::State PowerDomain::report_state() {
  reported_ = true;
  return state_;
}

MmioBus::Gate PowerDomain::gate(const MmioTarget& block,
                                std::function<bool(const Access&)> harmless) {
  return [this, name = block.basename(), harmless = std::move(harmless)](const Access& access) {
    return !(off() && harmless && harmless(access)) && admits(access, name);
  };
}

bool PowerDomain::admits(const Access& access, const char* block) {
  if (access.master == Master::firmware || known_to_be(State::on) || failed_) return on();
  const char* verb = access.is_write ? "wrote" : "read";
  if (state_ == State::on || state_ == State::rising) {
    not_awaited_.fail(
        "The driver {} {} (BAR0 {:#x}) before it had seen {} power come up.\n"
        "Poll {} until the domain reports 3.",
        verb, block, access.offset, basename(), status_register_);
  } else {
    access_while_off_.fail(
        "The driver {} {} (BAR0 {:#x}) while {} was off: reads give all-ones and writes are lost.\n"
        "Hold a runtime PM reference around the access.",
        verb, block, access.offset, basename());
  }
  return on();
}

}  // namespace ipuemu
