// The PHYs of Meteor Lake: two lanes for each port. An even port can borrow the next one's.

#include <algorithm>
#include <cmath>
#include <utility>

#include "ipu/buttress/power_domain.h"
#include "ipu/ipu6/phy.h"

namespace ipuemu {
namespace {

/// HSFREQRANGE's code for a nominal rate. Each takes about 5% and 12 Mbit/s to either side.
struct FrequencyRange {
  uint32_t code;
  double megabits;
};

// clang-format off
constexpr auto frequency_ranges = std::to_array<FrequencyRange>({
    {0x00, 80},   {0x10, 90},   {0x20, 100},  {0x30, 110},  {0x01, 120},  {0x11, 130},
    {0x21, 140},  {0x31, 150},  {0x02, 160},  {0x12, 170},  {0x22, 180},  {0x32, 190},
    {0x03, 205},  {0x13, 220},  {0x23, 235},  {0x33, 250},  {0x04, 275},  {0x14, 300},
    {0x25, 325},  {0x35, 350},  {0x05, 400},  {0x16, 450},  {0x26, 500},  {0x37, 550},
    {0x07, 600},  {0x18, 650},  {0x28, 700},  {0x39, 750},  {0x09, 800},  {0x19, 850},
    {0x29, 900},  {0x3a, 950},  {0x0a, 1000}, {0x1a, 1050}, {0x2a, 1100}, {0x3b, 1150},
    {0x0b, 1200}, {0x1b, 1250}, {0x2b, 1300}, {0x3c, 1350}, {0x0c, 1400}, {0x1c, 1450},
    {0x2c, 1500}, {0x3d, 1550}, {0x0d, 1600}, {0x1d, 1650}, {0x2e, 1700}, {0x3e, 1750},
    {0x0e, 1800}, {0x1e, 1850}, {0x2f, 1900}, {0x3f, 1950}, {0x0f, 2000}, {0x40, 2050},
    {0x41, 2100}, {0x42, 2150}, {0x43, 2200}, {0x44, 2250}, {0x45, 2300}, {0x46, 2350},
    {0x47, 2400}, {0x48, 2450}, {0x49, 2500}});
// clang-format on

/// A bit of the test registers, and its value in each PHY of a four-lane link.
struct AggregationBit {
  uint32_t address;
  uint32_t mask;
  bool in_leader;
  bool in_follower;
};

constexpr auto aggregation_bits = std::to_array<AggregationBit>({{0x133, bit(0), true, false},
                                                                 {0x307, bit(2), true, false},
                                                                 {0x508, bit(5), true, true},
                                                                 {0x708, bit(5), true, true},
                                                                 {0x308, bit(3), false, true}});

class DwcPhy : public Ipu6Phy {
 public:
  DwcPhy(const BlockName& name, Simulation& simulation, unsigned index, MmioBus& bus,
         PowerDomain& domain)
      : Ipu6Phy(name, simulation) {
    bus.map(0x238038 + 0x34 * index, 0x34, *this, domain.gate(*this));
  }

  void may_borrow(const DwcPhy& next) { next_ = &next; }

  /// A follower has no clock of its own, so it rests once its leader does.
  bool powered() const override { return (released_ || awake_) && !test_bit(0x308, bit(3)); }

  std::optional<Mismatch> find_mismatch(unsigned /*port*/,
                                        const Csi2Signal& signal) const override {
    if (auto mismatch = find_own_mismatch(signal)) return mismatch;
    const bool aggregates = signal.lanes > 2;
    if (aggregates && next_ == nullptr)
      return Mismatch{Mismatch::Kind::lanes, "its PHY has only 2"};
    for (const AggregationBit& setting : aggregation_bits) {
      if (auto mismatch = check_role(setting, aggregates && setting.in_leader)) return mismatch;
      if (!aggregates) continue;
      if (auto mismatch = next_->check_role(setting, setting.in_follower)) return mismatch;
    }
    return aggregates ? next_->find_own_mismatch(signal) : std::nullopt;
  }

 private:
  enum class Request : uint32_t { read = 0, write = 1, reset = 2 };

  // Test registers.
  static constexpr uint32_t state_at = 0x1e;
  static constexpr uint8_t state_idle = 7;
  static constexpr uint32_t oscillator_at = 0xe2;
  static constexpr uint32_t oscillator_override_at = 0xe4;
  static constexpr uint32_t termination_at = 0x220;
  static constexpr uint32_t termination_done_at = 0x221;

  static constexpr uint32_t forced_lanes = bit(4) | bit(8);
  static constexpr uint32_t range_of_38_4_megahertz = 85;

  bool test_bit(uint32_t address, uint32_t mask) const { return (test_[address] & mask) != 0; }

  std::optional<Mismatch> check_role(const AggregationBit& setting, bool wanted) const {
    if (test_bit(setting.address, setting.mask) == wanted) return std::nullopt;
    return Mismatch{
        Mismatch::Kind::lanes,
        fmt::format("bit {:#x} of {}'s test register {:#x} must be {} for that", setting.mask,
                    basename(), setting.address, wanted ? "set" : "clear")};
  }

  std::optional<Mismatch> find_own_mismatch(const Csi2Signal& signal) const {
    using Kind = Mismatch::Kind;
    if (!released_) return Mismatch::of(Kind::not_running, reset_);
    if (!awake_) return Mismatch::of(Kind::not_running, shutdown_);
    if (test_[state_at] != state_idle) return Mismatch{Kind::not_running, "it has not started up"};
    if ((force_.value() & forced_lanes) != 0) return Mismatch::of(Kind::not_running, force_);
    if (clock_range_.value() - range_of_38_4_megahertz > 1) {
      return Mismatch::of(Kind::tuning, clock_range_);
    }
    const auto* range = std::ranges::find(frequency_ranges, range_.value(), &FrequencyRange::code);
    if (range == frequency_ranges.end()) return Mismatch::of(Kind::tuning, range_);
    if (std::abs(megabits(signal) - range->megabits) >
        (0.05 + rate_tolerance) * range->megabits + 13) {
      return Mismatch{Kind::tuning, fmt::format("{} = {:#x} is for {} Mbit/s", range_.full_name(),
                                                range_.value(), range->megabits)};
    }
    const double needed = range->megabits <= 1500 ? 335 : 0.134 * range->megabits;
    const int target = test_[oscillator_at] | (test_[oscillator_at + 1] & 0xf) << 8;
    if (test_bit(oscillator_override_at, bit(0)) && std::abs(target - needed) <= 1)
      return std::nullopt;
    return Mismatch{Kind::tuning,
                    fmt::format("{}'s test registers 0xe2 to 0xe4 must force the oscillator's "
                                "target to {:.0f}",
                                basename(), needed)};
  }

  void on_reset() override {
    test_ = {};
    running_ = failed_ = false;
  }

  void follow_resets() {
    const bool run = released_ && awake_;
    if (std::exchange(running_, run) == run) return;
    test_[state_at] = 0;
    startup_timer_.cancel();
    failed_ = run && never_ready_.fires();
    if (!run || failed_) return;
    if ((force_.value() & forced_lanes) == forced_lanes) return startup_timer_.start(startup_time);
    sequence_.fail(
        "{} left reset with lanes that were not forced ({} = {:#x}), so it cannot calibrate.\n"
        "Set bits 4 and 8 there until it is idle.",
        basename(), force_.full_name(), force_.value());
  }

  void finish_startup() {
    test_[state_at] = state_idle;
    test_[termination_at] = 7 << 2;  // Assumed: the middle of its range.
    test_[termination_done_at] = bit(7);
  }

  void serve_request() {
    uint8_t& target = test_[request_address_.value()];
    const Request request{request_kind_.value()};
    if (request == Request::read) answer_.set(target);
    if (request == Request::reset) test_ = {};
    if (request != Request::write) return;
    target = static_cast<uint8_t>(request_data_.value());
    if (!running_) return;
    sequence_.fail(
        "The driver tuned {} (test register {:#x}) after it had started and calibrated.\n"
        "Put it in reset first, and release it last.",
        basename(), request_address_.value());
  }

  const DwcPhy* next_ = nullptr;
  bool running_ = false;
  std::array<uint8_t, 0x1000> test_{};
  Timer startup_timer_{*this, [this] { finish_startup(); }};

  Register reset_{*this, "RSTZ", 0x00};
  Field released_{reset_, "RELEASED", bit(0), [this] { follow_resets(); }};
  Register shutdown_{*this, "SHUTDOWNZ", 0x04};
  Field awake_{shutdown_, "AWAKE", bit(0), [this] { follow_resets(); }};
  Register range_{*this, "HSFREQRANGE", 0x08, {.writable = bits(6, 0)}};
  Register clock_range_{*this, "CFGCLKFREQRANGE", 0x0c, {.writable = bits(7, 0)}};
  Register access_mode_{*this, "TEST_IFC_ACCESS_MODE", 0x10};
  Register request_{
      *this, "TEST_IFC_REQ", 0x14, {.on_write = [this](uint32_t) { serve_request(); }}};
  Field request_kind_{request_, "REQ", bits(1, 0)};
  Field request_address_{request_, "ADDR", bits(15, 4)};
  Field request_data_{request_, "DATA", bits(23, 16)};
  Register completion_{*this, "TEST_IFC_REQ_COMPLETION", 0x18, {.writable = 0}};
  Field answer_{completion_, "DATA", bits(15, 8)};
  Register test_control_0_{*this, "DFT_CTRL0", 0x28};
  Register test_control_1_{*this, "DFT_CTRL1", 0x2c};
  Register force_{*this, "DFT_CTRL2", 0x30};
};

}  // namespace

Ipu6Phys make_dwc_phys(unsigned ports, MmioBus& bus, PowerDomain& domain) {
  Ipu6Phys phys;
  DwcPhy* previous = nullptr;
  for (unsigned index = 0; index < ports; ++index) {
    auto phy = std::make_unique<DwcPhy>(fmt::format("DWC_PHY{}", index).c_str(), bus.simulation(),
                                        index, bus, domain);
    if (previous != nullptr && index % 2 == 1) previous->may_borrow(*phy);
    previous = phy.get();
    phys.push_back(std::move(phy));
  }
  return phys;
}

}  // namespace ipuemu
