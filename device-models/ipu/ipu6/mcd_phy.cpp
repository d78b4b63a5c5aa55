// The PHY of Tiger Lake and Alder Lake: twelve lanes for four ports.

#include "ipu/buttress/power_domain.h"
#include "ipu/ipu6/phy.h"

namespace ipuemu {
namespace {

constexpr unsigned ports_per_mcd = 4;
constexpr uint32_t mcd_tuning_size = 0x4000;
constexpr double mcd_most_megabits = 2500;

/// The lanes ("PPIs") that a port can use. Its third and fourth are its neighbour's own.
struct McdPort {
  unsigned clock;
  unsigned most_lanes;
  std::array<unsigned, 4> data;
};

constexpr std::array<McdPort, ports_per_mcd> mcd_ports{
    {{5, 2, {4, 3}}, {2, 4, {1, 0, 3, 4}}, {8, 4, {7, 6, 9, 10}}, {11, 2, {10, 9}}}};

class McdPhy : public Ipu6Phy {
 public:
  McdPhy(const BlockName& name, Simulation& simulation, unsigned index, MmioBus& bus,
         PowerDomain& domain)
      : Ipu6Phy(name, simulation),
        analog_(fmt::format("{}_ANALOG", basename()).c_str(), simulation) {
    bus.map(0x238008 + 8 * index, 8, *this, domain.gate(*this));
    bus.map(0x10000 + mcd_tuning_size * index, mcd_tuning_size, analog_, domain.gate(analog_));
  }

  bool powered() const override { return bool(power_); }

  std::optional<Mismatch> find_mismatch(unsigned port, const Csi2Signal& signal) const override {
    using Kind = Mismatch::Kind;
    if (!power_ || !released_) return Mismatch::of(Kind::not_running, control_);
    if (!ready_) return Mismatch::of(Kind::not_running, status_);
    const McdPort& wiring = mcd_ports[port % ports_per_mcd];
    if (signal.lanes > wiring.most_lanes) {
      return Mismatch{Kind::lanes, fmt::format("its PHY has only {} for it", wiring.most_lanes)};
    }
    if (auto mismatch = check_lane(wiring.clock, is_clock, "its clock")) return mismatch;
    for (unsigned lane = 0; lane < signal.lanes; ++lane) {
      const std::string as = fmt::format("its data lane {}", lane);
      if (auto mismatch = check_lane(wiring.data[lane], lane < 2 ? 0 : is_lent, as))
        return mismatch;
    }
    for (const uint32_t offset : {0x10U, 0x40U, 0x44U, lane_base(wiring.clock) + 0xc4}) {
      if (tuning_.at(offset) != 0) continue;
      return Mismatch{Kind::tuning, fmt::format("the common register at {:#x} of {} was never set",
                                                offset, analog_.basename())};
    }
    if (megabits(signal) <= mcd_most_megabits * (1 + rate_tolerance)) return std::nullopt;
    return Mismatch{Kind::tuning, fmt::format("the PHY takes {} at most", mcd_most_megabits)};
  }

 private:
  // In a lane's first register. Inferred from how the driver's tables differ.
  static constexpr uint32_t is_clock = bit(1);
  static constexpr uint32_t is_lent = bit(2);

  static constexpr uint32_t lane_base(unsigned lane) { return 0x280 + 0x200 * lane; }

  std::optional<Mismatch> check_lane(unsigned lane, uint32_t role, const std::string& as) const {
    const uint32_t value = tuning_.at(lane_base(lane));
    if (value != 0 && (value & (is_clock | is_lent)) == role) {
      return find_late_tuning(lane_base(lane));
    }
    return Mismatch{Mismatch::Kind::lanes,
                    fmt::format("PPI {} is not set up as {} ({} offset {:#x} = {:#x})", lane, as,
                                analog_.basename(), lane_base(lane), value)};
  }

  void on_reset() override { failed_ = power_reported_ = false; }

  void switch_power() {
    power_reported_ = false;
    failed_ = power_ && never_powered_.fires();
    if (!power_) analog_.reset();
    if (!failed_) power_timer_.start(power_time);
    follow_reset();
  }

  void follow_reset() {
    ready_.set(0);
    startup_timer_.cancel();
    if (!power_ || !released_ || failed_) return;
    if (!power_reported_) {
      sequence_.fail("The driver released {} before it had seen {}.POWER_ACK.\nPoll it first.",
                     basename(), status_.full_name());
      return;
    }
    for (uint32_t word = 0; word < at_release_.size(); ++word)
      at_release_[word] = tuning_.at(4 * word);
    failed_ = never_ready_.fires();
    if (!failed_) startup_timer_.start(startup_time);
  }

  /// A driver may rewrite one PHY's tuning when it starts the other, so only a lasting change
  /// counts.
  std::optional<Mismatch> find_late_tuning(uint32_t offset) const {
    if (tuning_.at(offset) == at_release_[offset / 4]) return std::nullopt;
    return Mismatch{Mismatch::Kind::tuning,
                    fmt::format("offset {:#x} of {} was set after the PHY had left reset", offset,
                                analog_.basename())};
  }

  static constexpr SimTime power_time = 50us;  // Assumed.

  bool power_reported_ = false;
  std::array<uint32_t, mcd_tuning_size / 4> at_release_{};

  Register control_{*this, "CTL", 0x0};
  Field power_{control_, "PWR_EN", bit(0), [this] { switch_power(); }};
  Field released_{control_, "RESET", bit(4), [this] { follow_reset(); }};
  Register status_{*this, "STATUS", 0x4, {.writable = 0, .on_read = [this] {
                                            power_reported_ = bool(power_ack_);
                                            return status_.value();
                                          }}};
  Field power_ack_{status_, "POWER_ACK", bit(0)};
  Field ready_{status_, "READY", bit(4)};
  Timer power_timer_{*this, [this] { power_ack_.set(power_.value()); }};
  Timer startup_timer_{*this, [this] { ready_.set(1); }};

  RegisterBlock analog_;
  RegisterFile tuning_{analog_, "TUNING", 0, mcd_tuning_size};

  FaultPoint never_powered_{*this, "phy.never-powered",
                            "An IPU6's MCD PHY never acknowledges its power"};
};

}  // namespace

Ipu6Phys make_mcd_phys(unsigned ports, MmioBus& bus, PowerDomain& domain) {
  Ipu6Phys phys;
  for (unsigned index = 0; index < ports / ports_per_mcd; ++index) {
    phys.push_back(std::make_unique<McdPhy>(fmt::format("MCD_PHY{}", index).c_str(),
                                            bus.simulation(), index, bus, domain));
  }
  return phys;
}

}  // namespace ipuemu
