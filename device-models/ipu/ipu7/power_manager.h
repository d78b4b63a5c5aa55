#pragma once

#include "ipu/buttress/power_manager.h"

namespace ipuemu {

/// The IPU7's power and clock registers: the die-to-die link, ISYS and PSYS.
class Ipu7PowerManager : public PowerManager {
 public:
  struct Wiring {
    /// Runs when a domain is asked to come up: the rest of the chip must be set up by then.
    std::function<void()> before_power_up;
    /// The state of timestamp synchronisation, which shares PWR_STATUS.
    std::function<uint32_t()> timestamp_state;
  };

  /// Registers are declared by their offset in BAR0.
  Ipu7PowerManager(const BlockName& name, Simulation& simulation, Wiring wiring);

  uint32_t isys_megahertz() const { return is_ratio_.value() * 50 / 3; }
  uint32_t psys_megahertz() const { return ps_ratio_.value() * 25; }

  /// Fails a check unless the fabric was told how little latency a stream can bear.
  void expect_latency_request();

 private:
  std::optional<Leftover> left_on() const override;
  void request_isys();
  void request_psys();
  /// What both domains need before they come up. False if this one cannot.
  bool may_power_up(const Register& workpoint, const Field& clock_request, uint32_t megahertz,
                    uint32_t most_megahertz);
  void switch_d2d();
  void switch_clock(const Field& request, Field& ack);
  uint32_t read_status();

  Wiring wiring_;

  // A request with no dynamic capacitance (CDYN) switches its domain off.
  Register ps_workpoint_{
      *this, "PS_WORKPOINT_REQ", 0x2100, {.on_write = [this](uint32_t) { request_psys(); }}};
  Field ps_ratio_{ps_workpoint_, "RATIO", bits(7, 0)};
  Field ps_cdyn_{ps_workpoint_, "CDYN", bits(15, 8)};
  Register is_workpoint_{
      *this, "IS_WORKPOINT_REQ", 0x2104, {.on_write = [this](uint32_t) { request_isys(); }}};
  Field is_ratio_{is_workpoint_, "RATIO", bits(7, 0)};
  Field is_cdyn_{is_workpoint_, "CDYN", bits(15, 8)};

  Register status_{
      *this, "PWR_STATUS", 0x2114, {.writable = 0, .on_read = [this] { return read_status(); }}};
  Field is_state_{status_, "IS", bits(1, 0)};
  Field ps_state_{status_, "PS", bits(5, 4)};
  Field timestamp_state_{status_, "HH", bits(12, 11)};

  Register idle_watchdog_{*this, "IDLE_WDT", 0x218c};
  Register latency_tolerance_{*this, "LTR_CONTROL", 0x21a0};
  Register nde_{*this, "NDE_CONTROL", 0x21a4};
  Field nde_value_{nde_, "VALUE", bits(9, 0)};
  Field nde_scale_{nde_, "SCALE", bits(12, 10)};
  Field nde_valid_{nde_, "VALID", bit(13)};

  Register sleep_config_{*this, "SLEEP_LEVEL_CFG", 0x21b0};
  Field is_clock_request_{sleep_config_, "IS_CLK", bit(1),
                          [this] { switch_clock(is_clock_request_, is_clock_ack_); }};
  Field ps_clock_request_{sleep_config_, "PS_CLK", bit(2),
                          [this] { switch_clock(ps_clock_request_, ps_clock_ack_); }};
  bool clocks_reported_ = false;
  Register sleep_status_{*this, "SLEEP_LEVEL_STS", 0x21b4, {.writable = 0, .on_read = [this] {
                                                              clocks_reported_ = true;
                                                              return sleep_status_.value();
                                                            }}};
  Field is_clock_ack_{sleep_status_, "IS_CLK_ACK", bit(9)};
  Field ps_clock_ack_{sleep_status_, "PS_CLK_ACK", bit(10)};

  bool d2d_reported_ = false;
  Register d2d_{*this, "D2D_CTL", 0x21d4, {.on_read = [this] {
                  d2d_reported_ = bool(d2d_ack_);
                  return d2d_.value();
                }}};
  Field d2d_enable_{d2d_, "PWR_EN", bit(0), [this] { switch_d2d(); }};
  Field d2d_ack_{d2d_, "PWR_ACK", bit(4), read_only};
  Timer d2d_timer_{*this, [this] { d2d_ack_.set(d2d_enable_.value()); }};

  Check latency_{*this, "power.latency", Basis::assumed,
                 "ISYS may stream only with a valid latency request (NDE)"};
  FaultPoint d2d_stuck_{*this, "power.d2d-stuck", "The die-to-die link does not switch"};
  FaultPoint clock_stuck_{*this, "power.clock-stuck",
                          "A request for a clock is never acknowledged"};
};

}  // namespace ipuemu
