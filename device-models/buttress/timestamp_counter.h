#pragma once

#include "core/register.h"
#include "ipu7/variant.h"

namespace ipuemu {

/// The 38.4 MHz counter that stamps frames. It reads zero until the driver has synchronised it.
class TimestampCounter : public RegisterBlock {
 public:
  static constexpr uint32_t base = 0x2014;
  static constexpr uint32_t size = 0x28;

  TimestampCounter(const BlockName& name, Simulation& simulation, TimestampSource source);

  /// The time, for a frame that starts now.
  uint64_t stamp();
  /// The HH field of the buttress's PWR_STATUS.
  uint32_t sync_state() const { return to_number(state_); }

 private:
  enum class State : uint32_t { idle = 0, in_progress = 1, done = 2, error = 3 };

  void on_reset() override { state_ = State::idle; }
  void synchronise(TimestampSource requested);
  uint32_t latch(TimestampSource counter, Register& high);

  TimestampSource source_;
  State state_ = State::idle;
  Timer sync_timer_{*this, [this] { state_ = State::done; }};

  Register command_{*this, "CMD", 0x00, {.writable = 0, .on_write = [this](uint32_t value) {
                                           if ((value & bit(0)) != 0)
                                             synchronise(TimestampSource::own_counter);
                                         }}};
  Register control_{*this, "CTL", 0x04};
  Field soft_reset_{control_, "SOFT_RESET", bit(8), [this] { state_ = State::idle; }};
  Field select_bridge_{control_, "SEL_PB_TIMESTAMP", bit(9), [this] {
                         state_ = State::idle;
                         if (select_bridge_) synchronise(TimestampSource::bridge);
                       }};
  // Reading the low half latches the high one.
  Register low_{*this, "LO", 0x08, {.on_read = [this] {
                  return latch(TimestampSource::own_counter, high_);
                }}};
  Register high_{*this, "HI", 0x0c, {.writable = 0}};
  Register bridge_low_{*this, "PB_LO", 0x1c, {.on_read = [this] {
                         return latch(TimestampSource::bridge, bridge_high_);
                       }}};
  Register bridge_high_{*this, "PB_HI", 0x20, {.writable = 0}};
  Register bridge_valid_{*this, "PB_VALID", 0x24, {.on_read = [this] {
                           return select_bridge_ && state_ == State::done ? 1U : 0U;
                         }}};

  Check not_synchronised_{*this, "timestamp.not-synchronised",
                          "The timestamp counter must be synchronised before it is used"};
  FaultPoint sync_failure_{*this, "timestamp.sync-failure",
                           "The timestamp counter fails to synchronise"};
};

}  // namespace ipuemu
