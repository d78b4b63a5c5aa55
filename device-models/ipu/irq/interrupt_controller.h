#pragma once

#include "core/register.h"

namespace ipuemu {

/// Latches events. MASK chooses those that show in STATUS, and ENABLE those that drive the output.
class InterruptController : public RegisterBlock {
 public:
  struct Layout {
    std::optional<uint32_t> mask;  ///< Without one, STATUS shows every event.
    uint32_t status;
    uint32_t clear;
    uint32_t enable;
    std::optional<uint32_t> unmasked_status{};
    std::optional<uint32_t> edge{};
    std::optional<uint32_t> level_not_pulse{};
    std::optional<uint32_t> enabled_status{};
  };
  /// The layout of every controller inside ISYS and PSYS.
  static constexpr Layout usual_layout() { return {0x4, 0x8, 0xc, 0x10, {}, 0x0, 0x14}; }

  /// A driver cannot work without the events in `essential`.
  InterruptController(const BlockName& name, Simulation& simulation, const Layout& layout,
                      uint32_t essential, Wire output);

  /// Each event that gets through makes a fresh rising edge, even if the output was high.
  void raise(uint32_t events);
  /// Raises the first of these events that the driver has enabled. If none is, latches the first.
  void raise_first_enabled(std::initializer_list<uint32_t> events);
  /// A wire whose rising edges raise these events.
  Wire input(uint32_t events);
  /// Fails a check unless the driver has, since reset, let one of these events through.
  void expect_enabled(uint32_t events, const char* purpose);
  bool latched(uint32_t events) const { return (latched_ & events) != 0; }
  /// Drives the output again, for a listener that was deaf.
  void repeat_output() { output_(level_); }

 private:
  void on_reset() override;
  uint32_t shown() const { return mask_ ? mask_->value() : all_ones; }
  uint32_t enabled() const { return shown() & enable_.value(); }
  uint32_t read_status();
  void clear(uint32_t events);
  void update_output();

  uint32_t essential_;
  Wire output_;
  uint32_t latched_ = 0;
  uint32_t ever_enabled_ = 0;
  bool level_ = false;
  /// Events that every read of STATUS has shown since `uncleared_reads_` was zero.
  uint32_t uncleared_ = 0;
  unsigned uncleared_reads_ = 0;

  Register status_;
  Register clear_;
  Register enable_;
  std::optional<Register> mask_;
  std::optional<Register> unmasked_status_;
  std::optional<Register> enabled_status_;
  std::optional<Register> edge_;
  std::optional<Register> level_not_pulse_;

  Check never_enabled_{*this, "irq.never-enabled", Basis::assumed,
                       "An interrupt that the driver depends on must be unmasked and enabled"};
  Check never_cleared_{*this, "irq.never-cleared", Basis::assumed,
                       "A handler must clear the events that it reads"};
};

}  // namespace ipuemu
