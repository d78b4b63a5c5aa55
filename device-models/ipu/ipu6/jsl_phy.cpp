// The PHY of Jasper Lake: two front ends of two ports each, and no power control.

#include <algorithm>
#include <deque>

#include "ipu/buttress/power_domain.h"
#include "ipu/ipu6/phy.h"

namespace ipuemu {
namespace {

constexpr double jsl_most_megabits = 1500;
constexpr uint32_t jsl_hub = 0x238040;
constexpr uint32_t counts_per_nanosecond = 8;

/// How a front end shares its lanes between its two ports.
struct LaneSplit {
  uint32_t code;
  std::array<unsigned, 2> lanes;
};

constexpr auto lane_splits = std::to_array<LaneSplit>({{0x10, {4, 0}},
                                                       {0x12, {2, 0}},
                                                       {0x13, {1, 0}},
                                                       {0x15, {2, 1}},
                                                       {0x16, {1, 1}},
                                                       {0x18, {2, 2}},
                                                       {0x19, {1, 2}}});

/// A delay's limits, each in nanoseconds plus a number of bit times.
struct DelayWindow {
  double least;
  double least_bits;
  double most;
  double most_bits;
};

constexpr DelayWindow clock_termination{0, 0, 38, 0};
constexpr DelayWindow clock_settle{95, -8, 300, -16};
constexpr DelayWindow data_termination{0, 0, 35, 4};
constexpr DelayWindow data_settle{85, -2, 145, -6};

/// Bits that each building block of the analogue part needs.
constexpr auto block_settings = std::to_array<std::pair<uint32_t, uint32_t>>(
    {{0x100, 13 << 1 | bit(0)}, {0x110, bit(31)}, {0x148, bits(26, 25)}});

class JslPhy : public Ipu6Phy {
 public:
  JslPhy(const BlockName& name, Simulation& simulation, unsigned ports, MmioBus& bus,
         PowerDomain& domain)
      : Ipu6Phy(name, simulation),
        analog_(fmt::format("{}_ANALOG", basename()).c_str(), simulation) {
    for (unsigned port = 0; port < ports; ++port) ports_.emplace_back(*this, port);
    bus.map(jsl_hub, 0xac, *this, domain.gate(*this));
    bus.map(0x10000, 0x1000, analog_, domain.gate(analog_));
  }

  bool powered() const override { return false; }

  std::optional<Mismatch> find_mismatch(unsigned index, const Csi2Signal& signal) const override {
    using Kind = Mismatch::Kind;
    const Port& port = ports_.at(index);
    if ((port.control.value() & bit(0)) == 0) return Mismatch::of(Kind::not_running, port.control);
    const Register& split = splits_.at(index / 2);
    const auto* found = std::ranges::find(lane_splits, split.value(), &LaneSplit::code);
    if (found == lane_splits.end() || found->lanes[index % 2] < signal.lanes) {
      return Mismatch::of(Kind::lanes, split);
    }
    if (timer_step_.value() == 0) return Mismatch::of(Kind::tuning, timer_step_);
    if (megabits(signal) > jsl_most_megabits * (1 + rate_tolerance)) {
      return Mismatch{Kind::tuning, fmt::format("the PHY takes {} at most", jsl_most_megabits)};
    }
    for (unsigned delay = 0; delay < 2 * (1 + signal.lanes); ++delay) {
      constexpr std::array windows{clock_termination, clock_settle, data_termination, data_settle};
      const DelayWindow& window = windows[delay < 2 ? delay : 2 + delay % 2];
      if (auto mismatch = check_delay(port.delays.at(delay), window, signal)) return mismatch;
    }
    return check_block(index / 2 * 2);
  }

 private:
  struct Port {
    Port(RegisterBlock& block, unsigned index)
        : control(block, fmt::format("PORT{}_CONTROL", index), base(index)) {
      const unsigned lanes = index % 2 == 0 ? 4 : 2;
      for (unsigned delay = 0; delay < 2 * (1 + lanes); ++delay) {
        delays.emplace_back(
            block,
            fmt::format("PORT{}_{}_{}", index, delay % 2 == 0 ? "TERMEN" : "SETTLE",
                        delay < 2 ? "CLANE" : fmt::format("DLANE{}", delay / 2 - 1)),
            base(index) + 4 + 4 * delay);
      }
    }
    static uint32_t base(unsigned index) { return 0x1c + 0x48 * (index / 2) + 0x2c * (index % 2); }

    Register control;
    std::deque<Register> delays;  ///< Termination and settling: the clock's, then each lane's.
  };

  static std::optional<Mismatch> check_delay(const Register& delay, const DelayWindow& window,
                                             const Csi2Signal& signal) {
    const double bit_time = 1000 / std::max(megabits(signal), 1.0);
    const double least = window.least + window.least_bits * bit_time * (1 + rate_tolerance);
    const double most = window.most + window.most_bits * bit_time;
    const double nanoseconds = double(delay.value()) / counts_per_nanosecond;
    if (nanoseconds >= least && nanoseconds <= most) return std::nullopt;
    return Mismatch{Mismatch::Kind::tuning,
                    fmt::format("{} is {} ns, and that rate needs {:.1f} to {:.1f}",
                                delay.full_name(), nanoseconds, least, most)};
  }

  std::optional<Mismatch> check_block(unsigned block) const {
    for (const auto& [first, needed] : block_settings) {
      const uint32_t offset = first + 0x100 * block;
      if ((tuning_.at(offset) & needed) == needed) continue;
      return Mismatch{Mismatch::Kind::tuning, fmt::format("offset {:#x} of {} lacks the bits {:#x}",
                                                          offset, analog_.basename(), needed)};
    }
    return std::nullopt;
  }

  Register timer_step_{*this, "DPHY_TIMER_INCR", 0x0};
  std::array<Register, 2> splits_{
      {{*this, "SIP0_FB_PORT_CFG", 0x10}, {*this, "SIP1_FB_PORT_CFG", 0x14}}};
  std::deque<Port> ports_;
  RegisterBlock analog_;
  RegisterFile tuning_{analog_, "TUNING", 0, 0x1000};
};

}  // namespace

Ipu6Phys make_jsl_phys(unsigned ports, MmioBus& bus, PowerDomain& domain) {
  Ipu6Phys phys;
  phys.push_back(std::make_unique<JslPhy>("JSL_PHY", bus.simulation(), ports, bus, domain));
  return phys;
}

}  // namespace ipuemu
