#include "ipu/ipu7/phy.h"

#include <utility>

#include "ipu/ipu7/phy_tuning.h"

namespace ipuemu {

Ipu7Phy::Ipu7Phy(const BlockName& name, Simulation& simulation, const PhyLayout& layout)
    : Phy(name, simulation),
      layout_(layout),
      tuning_block_(fmt::format("{}_ANALOG", basename()).c_str(), simulation) {}

void Ipu7Phy::on_reset() {
  released_by_controller_ = running_ = failed_ = ready_reported_ = false;
  tuning_writes_.clear();
}

void Ipu7Phy::set_released_by_controller(bool released) {
  released_by_controller_ = released;
  follow_resets();
}

void Ipu7Phy::follow_resets() {
  const bool run = released_by_controller_ && released_ && awake_;
  if (std::exchange(running_, run) == run) return;
  ready_.set(0);
  ready_reported_ = false;
  startup_timer_.cancel();
  failed_ = run && never_ready_.fires();
  if (!run || failed_) return;
  const bool lanes_forced = (lane_force_.value() & lane_enable_.value()) == lane_enable_.value();
  if (!lanes_forced || clock_force_.value() == 0) {
    sequence_.fail(
        "{} left reset with lanes that were not forced ({} = {:#x}, {} = {:#x}), so it "
        "cannot calibrate.\nForce the clock lane and all data lanes until it is ready.",
        basename(), lane_force_.full_name(), lane_force_.value(), clock_force_.full_name(),
        clock_force_.value());
    return;
  }
  startup_timer_.start(startup_time);
}

void Ipu7Phy::tune(const Access& access) {
  ++tuning_writes_[access.offset];
  if (!running_) return;
  sequence_.fail(
      "The driver tuned {} (offset {:#x}) after it had started and calibrated.\n"
      "Put it in reset first, and release it last.",
      basename(), access.offset);
}

void Ipu7Phy::leave_stop_state() {
  if (!running_ || ready_reported_ || failed_) return;
  sequence_.fail("The driver changed {}'s lane forcing before it had seen {} set.\nPoll it first.",
                 basename(), ready_.full_name());
}

std::optional<Phy::Mismatch> Ipu7Phy::find_mismatch(unsigned lanes, uint64_t bits_per_second,
                                                    Role role) const {
  using Kind = Mismatch::Kind;
  if (!released_) return Mismatch::of(Kind::not_running, reset_);
  if (!awake_) return Mismatch::of(Kind::not_running, shutdown_);
  if (!released_by_controller_) {
    return Mismatch{Kind::not_running,
                    fmt::format("PHY_SHUTDOWNZ or DPHY_RSTZ holds {} in reset", basename())};
  }
  if (ready_.value() == 0) return Mismatch::of(Kind::not_running, ready_);
  for (const Register* reg : {&mode_, &lane_force_, &clock_force_}) {
    if (reg->value() != 0) {
      return Mismatch{Kind::not_running, Mismatch::of({}, *reg).text + ", not 0"};
    }
  }
  if (clock_enable_.value() != (role == Role::follower ? 0 : 1)) {
    return Mismatch::of(Kind::lanes, clock_enable_);
  }
  if (lane_enable_.value() != bits(lanes - 1, 0)) return Mismatch::of(Kind::lanes, lane_enable_);

  const PhyTuning tuning{[this](uint32_t offset) { return tuning_.at(offset, 2); },
                         [this](uint32_t offset) {
                           const auto found = tuning_writes_.find(offset);
                           return found == tuning_writes_.end() ? 0 : found->second;
                         }};
  const auto megabits =
      static_cast<unsigned>(std::min<uint64_t>(bits_per_second / 1'000'000, 99999));
  const std::string why =
      find_tuning_mismatch(tuning, layout_, lanes, megabits, role != Role::alone);
  if (why.empty()) return std::nullopt;
  return Mismatch{Kind::tuning, fmt::format("in {}, {}", tuning_block_.basename(), why)};
}

}  // namespace ipuemu
