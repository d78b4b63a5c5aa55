#pragma once

#include "core/mmio.h"

namespace ipuemu {

/// A switched part of the chip. It takes time to switch, and keeps nothing while off.
class PowerDomain : public Block {
 public:
  /// The values are those of the buttress's status fields.
  enum class State : uint32_t { off = 0, rising = 1, falling = 2, on = 3 };

  /// `label` is the domain's name in lower case, for its probe. The driver reads the state
  /// from `status_register`.
  PowerDomain(const BlockName& name, Simulation& simulation, const std::string& label,
              const char* status_register);

  /// `listener` runs when power goes; `requested` if the driver asked for that.
  void on_power_loss(std::function<void(bool requested)> listener);

  void request(bool on);
  /// Cuts the power at once, unasked.
  void cut();
  bool on() const { return state_ == State::on; }
  bool off() const { return state_ == State::off; }
  /// A fault keeps it from switching off.
  bool stuck_on() const { return failed_ && state_ == State::falling; }
  bool browned_out() const { return failed_ && off(); }
  /// The state, as the driver reads it.
  State report_state();
  /// Whether the domain is in `state` and the driver has read that.
  bool known_to_be(State state) const { return state_ == state && reported_; }

  /// A bus gate for a block inside the domain. An access while it is off is lost, and fails a check
  /// unless it is `harmless`.
  MmioBus::Gate gate(const MmioTarget& block, std::function<bool(const Access&)> harmless = {});

 private:
  void on_reset() override;
  void lose_power(bool requested);
  void settle();
  bool admits(const Access& access, const char* block);

  const char* status_register_;
  State state_ = State::off;
  bool reported_ = true;
  bool failed_ = false;  ///< A fault, not the driver, is why the domain is not on.
  std::vector<std::function<void(bool)>> loss_listeners_;
  Timer switch_timer_{*this, [this] { settle(); }};
  Probe powered_;

  TraceEvent event_{*this, "power", EventKind::normal, "A power domain has switched"};
  Check access_while_off_{*this, "power.access-while-off", Basis::assumed,
                          "Registers must not be touched while their power is off"};
  Check not_awaited_{*this, "power.not-awaited", Basis::required,
                     "The driver must wait for a power domain to report that it is up"};
  FaultPoint stuck_{*this, "power.stuck", "A request for power is never acknowledged"};
  FaultPoint stuck_on_{*this, "power.stuck-on", "A request to switch off is never acknowledged"};
  FaultPoint slow_{*this, "power.slow", "A power domain takes `value` ms (100) to switch"};
};

}  // namespace ipuemu
