#pragma once

#include "core/register.h"

namespace ipuemu {

/// The counter that stamps frames. It reads zero until the driver has synchronised it.
class TimestampCounter : public RegisterBlock {
 public:
  /// The time, for a frame that starts now.
  uint64_t stamp();
  /// The HH field of the buttress's power status.
  uint32_t sync_state() const { return to_number(state_); }

 protected:
  /// `how_to_sync` completes a finding's advice.
  TimestampCounter(const BlockName& name, Simulation& simulation, uint32_t hertz,
                   const char* how_to_sync);

  void synchronise();
  void lose_sync() { state_ = State::idle; }
  bool synchronised() const { return state_ == State::done; }

  Check not_synchronised_{*this, "timestamp.not-synchronised", Basis::required,
                          "The timestamp counter must be synchronised before it is used"};

 private:
  enum class State : uint32_t { idle = 0, in_progress = 1, done = 2, error = 3 };

  void on_reset() override { lose_sync(); }

  uint32_t hertz_;
  const char* how_to_sync_;
  State state_ = State::idle;
  Timer sync_timer_{*this, [this] { state_ = State::done; }};

  FaultPoint sync_failure_{*this, "timestamp.sync-failure",
                           "The timestamp counter fails to synchronise"};
};

}  // namespace ipuemu
