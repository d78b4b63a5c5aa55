#pragma once

#include "core/register.h"

namespace ipuemu {

/// What every D-PHY has, whichever ports it serves.
class Phy : public RegisterBlock {
 public:
  /// Why frames do not get through.
  struct Mismatch {
    enum class Kind { not_running, lanes, tuning } kind;
    std::string text;

    /// Blames a register's value.
    static Mismatch of(Kind kind, const Register& reg) {
      return {kind, fmt::format("{} = {:#x}", reg.full_name(), reg.value())};
    }
  };

  using RegisterBlock::RegisterBlock;

  /// Whether the driver has yet to shut it down.
  virtual bool powered() const = 0;
  /// An injected fault, not the driver, keeps it from running.
  bool failed() const { return failed_; }
  /// When the driver last shut it down.
  std::optional<SimTime> shut_down_at() const { return shut_down_at_; }

 protected:
  void write(const Access& access, uint32_t value) override {
    const bool was_powered = powered();
    RegisterBlock::write(access, value);
    if (was_powered && !powered()) shut_down_at_ = now();
  }

  static constexpr SimTime startup_time = 200us;  // Assumed.

  bool failed_ = false;

  Check sequence_{
      *this, "phy.sequence", Basis::assumed,
      "A PHY is tuned in reset with its lanes forced, released, awaited, then unforced"};
  FaultPoint never_ready_{*this, "phy.never-ready", "A PHY never finishes starting up"};

 private:
  std::optional<SimTime> shut_down_at_;
};

}  // namespace ipuemu
