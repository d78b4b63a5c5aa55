#pragma once

#include "ipu/csi2/phy.h"
#include "ipu/ipu7/variant.h"

namespace ipuemu {

/// One port's D-PHY: its control registers, and the analogue tuning behind them.
class Ipu7Phy : public Phy {
 public:
  /// How a PHY takes part in a link.
  enum class Role {
    alone,
    leader,    ///< Has the clock and the first lanes of an aggregated link.
    follower,  ///< Has the other lanes.
  };

  Ipu7Phy(const BlockName& name, Simulation& simulation, const PhyLayout& layout);

  RegisterBlock& tuning_block() { return tuning_block_; }
  unsigned lanes() const { return layout_.lanes; }
  /// The CSI-2 controller holds the PHY in reset too.
  void set_released_by_controller(bool released);
  bool powered() const override { return bool(released_) || bool(awake_); }
  std::optional<Mismatch> find_mismatch(unsigned lanes, uint64_t bits_per_second, Role role) const;

 private:
  void on_reset() override;
  void follow_resets();
  void tune(const Access& access);
  void leave_stop_state();

  PhyLayout layout_;
  bool released_by_controller_ = false;
  bool running_ = false;
  bool ready_reported_ = false;
  std::map<uint32_t, unsigned> tuning_writes_;
  Timer startup_timer_{*this, [this] { ready_.set(1); }};

  Register reset_{*this, "PHY_RESET", 0x18};
  Field released_{reset_, "RELEASED", bit(0), [this] { follow_resets(); }};
  Register shutdown_{*this, "PHY_SHUTDOWN", 0x1c};
  Field awake_{shutdown_, "AWAKE", bit(0), [this] { follow_resets(); }};
  Register mode_{*this, "PHY_MODE", 0x20};
  Register ready_{*this, "PHY_READY", 0x24, {.writable = 0, .on_read = [this] {
                                               ready_reported_ = ready_.value() != 0;
                                               return ready_.value();
                                             }}};
  Register clock_force_{*this, "PHY_CLK_LANE_FORCE_CONTROL", 0x28, {.on_write = [this](uint32_t) {
                          leave_stop_state();
                        }}};
  Register clock_enable_{*this, "PHY_CLK_LANE_CONTROL", 0x2c};
  Register lane_force_{*this, "PHY_LANE_FORCE_CONTROL", 0x44, {.on_write = [this](uint32_t) {
                         leave_stop_state();
                       }}};
  Register lane_enable_{*this, "PHY_LANE_CONTROL_EN", 0x48};

  RegisterBlock tuning_block_;
  RegisterFile tuning_{tuning_block_, "TUNING", 0, 0xb000,
                       [this](const Access& access, uint32_t) { tune(access); }};
};

}  // namespace ipuemu
