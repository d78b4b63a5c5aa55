// Auto white balance. Only a block that has the colour of some known light can be grey, and the
// light that the most blocks agree on wins. So a large coloured surface does not tint the picture.

#include "algorithms/algorithm.h"

namespace ipuemu::hal {
namespace {

double mix(double from, double to, double share) { return from + (to - from) * share; }

bool within_an_eighth(uint64_t a, uint64_t b) { return std::min(a, b) * 8 >= std::max(a, b) * 7; }

class AutoWhiteBalance : public Algorithm {
 public:
  void configure(const Setup& setup) override {
    Algorithm::configure(setup);
    const double warmest = 1 / double{tuning().illuminants[0].kelvin};
    const double coldest = 1 / double{tuning().illuminants[tuning().illuminant_count - 1].kelvin};
    for (size_t i = 0; i < steps; ++i) {
      const double kelvin = 1 / mix(warmest, coldest, static_cast<double>(i) / (steps - 1));
      const Illuminant light = illuminant_at(tuning(), kelvin);
      curve_[i] = {static_cast<uint32_t>(double{light.blue} / light.red * one),
                   static_cast<uint32_t>(double{light.blue} * light.red * one), kelvin};
    }
  }

  void prepare(State& state, const FrameRequest& request, FrameContext& frame,
               IspParameters& parameters) const override {
    WhiteBalanceState& own = state.white_balance;
    const WhiteBalanceSettings& settings = request.settings.white_balance;
    LoopState& loop = frame.metadata.white_balance_state;
    const Illuminant preset = illuminant_at(tuning(), settings.kelvin);
    double red = 1 / double{preset.red};
    double blue = 1 / double{preset.blue};
    if (!settings.automatic) {
      loop = LoopState::inactive;
      if (settings.red_gain > 0) red = settings.red_gain;
      if (settings.blue_gain > 0) blue = settings.blue_gain;
    } else if (settings.locked && own.last_red_gain > 0) {
      red = own.last_red_gain;
      blue = own.last_blue_gain;
    } else if (own.red > 0) {
      red = 1 / own.red;
      blue = 1 / own.blue;
    }
    if (settings.automatic) loop = own.converged ? LoopState::converged : LoopState::searching;
    if (settings.automatic && settings.locked) loop = LoopState::locked;
    own.last_red_gain = red;
    own.last_blue_gain = blue;

    // With a gain below 1, clipped highlights would be tinted.
    const double green = int{IPU_ISP_ONE} / std::min({red, blue, 1.0});
    uint16_t* gains = parameters.lbff.gains;
    gains[IPU_ISP_GR] = gains[IPU_ISP_GB] = to_field(green);
    gains[IPU_ISP_R] = to_field(green * red);
    gains[IPU_ISP_B] = to_field(green * blue);
    frame.metadata.red_gain = static_cast<float>(1.0 * gains[IPU_ISP_R] / gains[IPU_ISP_GR]);
    frame.metadata.blue_gain = static_cast<float>(1.0 * gains[IPU_ISP_B] / gains[IPU_ISP_GR]);
    frame.metadata.kelvin = static_cast<float>(kelvin_of(red / blue * one));
  }

  void process(State& state, const FrameContext& /*frame*/,
               const Statistics& statistics) const override {
    const uint32_t blocks = setup().blocks();
    std::array<Votes, steps> votes{};
    for (uint32_t block = 0; block < blocks; ++block) {
      if (statistics.saturation[block] == 0) vote(statistics.grid[block], votes);
    }
    Votes best;
    for (size_t i = 1; i + 1 < steps; ++i) {
      const Votes near = votes[i - 1] + votes[i] + votes[i + 1];
      if (near.blocks > best.blocks) best = near;
    }
    WhiteBalanceState& own = state.white_balance;
    if (best.blocks * 50 < blocks) {
      own.converged = true;  // Nothing is grey, so what stands is the best guess.
      return;
    }
    const double red = static_cast<double>(best.red) / static_cast<double>(best.green);
    const double blue = static_cast<double>(best.blue) / static_cast<double>(best.green);
    const double speed = own.red > 0 ? 0.5 : 1;
    own.red = mix(own.red, red, speed);
    own.blue = mix(own.blue, blue, speed);
    own.converged = is_near(own.red, red, 0.02) && is_near(own.blue, blue, 0.02);
  }

 private:
  static constexpr size_t steps = 48;
  static constexpr uint32_t one = 1 << 16;
  static constexpr uint32_t darkest_level = 400;

  /// A colour as blue / red, which follows the temperature, and as blue * red / green², its tint.
  struct Point {
    uint32_t coldness;
    uint32_t tint;
    double kelvin;
  };
  struct Votes {
    uint32_t blocks = 0;
    uint64_t red = 0;
    uint64_t green = 0;
    uint64_t blue = 0;

    Votes operator+(const Votes& other) const {
      return {blocks + other.blocks, red + other.red, green + other.green, blue + other.blue};
    }
  };

  void vote(const ipu_isp_quad& quad, std::array<Votes, steps>& votes) const {
    const uint64_t red = quad.channel[IPU_ISP_R];
    const uint64_t green = green_of(quad);
    const uint64_t blue = quad.channel[IPU_ISP_B];
    if (green < darkest_level || red == 0) return;
    const uint64_t coldness = blue * one / red;
    const bool too_warm = coldness * 5 < curve_.front().coldness * 4;
    const bool too_cold = coldness * 9 > curve_.back().coldness * 10;
    if (too_warm || too_cold) return;
    const size_t step = step_of(static_cast<double>(coldness));
    const uint64_t tint = red * blue * one / (green * green);
    if (!within_an_eighth(tint, curve_[step].tint)) return;
    votes[step] = votes[step] + Votes{1, red, green, blue};
  }

  /// The first point that is at least as cold, or the last.
  size_t step_of(double coldness) const {
    const auto whole = static_cast<uint32_t>(std::min(coldness, 1e9));
    const auto* found =
        std::ranges::lower_bound(curve_.begin(), curve_.end() - 1, whole, {}, &Point::coldness);
    return static_cast<size_t>(found - curve_.begin());
  }

  double kelvin_of(double coldness) const {
    const size_t step = std::max<size_t>(step_of(coldness), 1);
    const Point& warm = curve_[step - 1];
    const Point& cold = curve_[step];
    const double share = (coldness - warm.coldness) / std::max(cold.coldness - warm.coldness, 1U);
    return mix(warm.kelvin, cold.kelvin, std::clamp(share, 0.0, 1.0));
  }

  std::array<Point, steps> curve_{};
};

}  // namespace

Illuminant illuminant_at(const AlgorithmTuning& tuning, double kelvin) {
  size_t index = 1;
  while (index + 1 < tuning.illuminant_count && tuning.illuminants[index].kelvin < kelvin) ++index;
  const Illuminant& warm = tuning.illuminants[index - 1];
  const Illuminant& cold = tuning.illuminants[index];
  // A black body's log colour is nearly straight in reciprocal temperature.
  const double share = std::clamp(
      (1 / kelvin - 1.0 / warm.kelvin) / (1.0 / cold.kelvin - 1.0 / warm.kelvin), 0.0, 1.0);
  const auto geometric = [&](double from, double to) {
    return static_cast<float>(from * std::pow(to / from, share));
  };
  Illuminant light{static_cast<float>(kelvin), geometric(warm.red, cold.red),
                   geometric(warm.blue, cold.blue)};
  for (size_t i = 0; i < light.matrix.size(); ++i) {
    light.matrix[i] = static_cast<float>(mix(warm.matrix[i], cold.matrix[i], share));
  }
  return light;
}

std::unique_ptr<Algorithm> make_auto_white_balance() {
  return std::make_unique<AutoWhiteBalance>();
}

}  // namespace ipuemu::hal
