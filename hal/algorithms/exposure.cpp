// Auto exposure. Each measurement gives the whole answer, from the exposure that its own frame had,
// so the frames that are in flight cannot make the loop overshoot.

#include "algorithms/algorithm.h"

namespace ipuemu::hal {
namespace {

bool in_middle_half(uint32_t index, uint32_t count) {
  return 4 * index >= count && 4 * index < 3 * count;
}

class AutoExposure : public Algorithm {
 public:
  void prepare(State& state, const FrameRequest& request, FrameContext& frame,
               IspParameters& /*parameters*/) const override {
    ExposureState& own = state.exposure;
    const ExposureSettings& settings = request.settings.exposure;
    if (!own.has_upcoming || own.upcoming_settings != settings) decide_upcoming(state, settings);
    frame.controls = setup().scale.controls(own.upcoming);
    frame.metadata.mains_hz = own.upcoming_mains_hz;
    setup().scale.describe(frame.controls, frame.metadata);
    own.last = own.upcoming;
    frame.metadata.exposure_state = loop_state(own, settings, frame);

    decide_upcoming(state, request.upcoming);
    frame.upcoming_controls = setup().scale.controls(own.upcoming);
  }

  void process(State& state, const FrameContext& frame,
               const Statistics& statistics) const override {
    ExposureState& own = state.exposure;
    own.measured = setup().scale.exposure(frame.controls).total();
    own.wanted = own.measured * correction(statistics);
    // A large error is fixed at once, a small one gently, and noise not at all.
    if (!is_near(own.wanted, own.filtered, large_error)) {
      own.filtered = own.wanted;
    } else if (!is_near(own.wanted, own.filtered, dead_band)) {
      own.filtered += (own.wanted - own.filtered) / 2;
    }
  }

 private:
  static constexpr double large_error = 0.08;
  static constexpr double dead_band = 0.02;
  static constexpr double tolerance = 0.05;
  static constexpr double first_guess = 0.05;  ///< Seconds at unity gain.
  static constexpr double largest_correction = 64;
  /// No block counts for more than this many times the target. So a lamp does not darken the room,
  /// and highlights that are merely clipped do not spoil the measurement.
  static constexpr double highlight_cap = 2.5;

  /// The factor that brings the centre-weighted mean to the target.
  double correction(const Statistics& statistics) const {
    const uint32_t columns = setup().columns();
    const uint32_t blocks = setup().blocks();
    uint32_t clipped = 0;
    for (uint32_t block = 0; block < blocks; ++block) clipped += statistics.saturation[block];
    clipped = std::max(clipped / blocks, 128U);

    constexpr size_t bins = 256;
    std::array<uint32_t, bins> weights{};
    std::array<uint64_t, bins> sums{};
    uint64_t sum = 0;
    uint32_t weight = 0;
    for (uint32_t block = 0; block < blocks; ++block) {
      // A clipped block is brighter than it reads, and the more so the more of its kind there are.
      uint32_t level = green_of(statistics.grid[block]);
      level += level * (statistics.saturation[block] * clipped / 255) / 255;
      const bool central = in_middle_half(block % columns, columns) &&
                           in_middle_half(block / columns, setup().rows());
      const uint32_t share = central ? 2 : 1;
      weights[level >> 9] += share;
      sums[level >> 9] += level * share;
      weight += share;
      sum += level * share;
    }

    const double target = tuning().target_level * white;
    double wanted_sum = target * weight;
    const auto factor = [&] { return wanted_sum / std::max(static_cast<double>(sum), 1.0); };
    for (size_t bin = bins; bin-- > 0;) {
      if (weights[bin] == 0) continue;
      const double capped = highlight_cap * target * weights[bin];
      if (factor() * static_cast<double>(sums[bin]) <= capped) break;
      wanted_sum -= capped;
      sum -= sums[bin];
    }
    return std::clamp(factor(), 1 / largest_correction, largest_correction);
  }

  void decide_upcoming(State& state, const ExposureSettings& settings) const {
    ExposureState& own = state.exposure;
    own.has_upcoming = true;
    own.upcoming_settings = settings;
    own.upcoming_mains_hz = avoided_mains_hz(state, settings);
    if (!settings.automatic) {
      own.upcoming = {to_seconds(settings.time), settings.gain, 1.0 / settings.max_fps};
    } else if (settings.locked && own.last.time > 0) {
      own.upcoming = {own.last.time, own.last.gain, 1.0 / settings.max_fps};
    } else {
      const double total = own.filtered > 0 ? own.filtered : first_guess;
      own.upcoming =
          divide(total * std::exp2(double{settings.compensation}), settings, own.upcoming_mains_hz);
    }
  }

  static uint32_t avoided_mains_hz(const State& state, const ExposureSettings& settings) {
    if (!settings.automatic || settings.antibanding == Antibanding::off) return 0;
    if (settings.antibanding == Antibanding::automatic) return state.flicker.mains_hz;
    return settings.antibanding == Antibanding::mains_50_hz ? 50 : 60;
  }

  /// Time first, then gain, then a slower frame, then more gain.
  Exposure divide(double total, const ExposureSettings& settings, uint32_t mains_hz) const {
    const SensorScale& scale = setup().scale;
    const double quickest = 1.0 / settings.max_fps;
    double time = std::min(total, scale.longest_exposure(quickest));
    time = std::max(time, std::min(total / tuning().gain_before_slowing,
                                   scale.longest_exposure(1.0 / settings.min_fps)));
    // Every line gathers the same light in a whole number of ripples.
    const double ripples = std::floor(time * 2 * mains_hz);
    if (ripples >= 1) {
      time = ripples / (2 * mains_hz);
    } else {
      time = std::floor(time / scale.line_time() + 1e-6) * scale.line_time();
    }
    time = scale.exposure(scale.controls({time, 1, quickest})).time;
    return {time, total / time, quickest};
  }

  LoopState loop_state(const ExposureState& own, const ExposureSettings& settings,
                       const FrameContext& frame) const {
    if (!settings.automatic) return LoopState::inactive;
    if (settings.locked) return LoopState::locked;
    const double total = setup().scale.exposure(frame.controls).total();
    const bool steady = own.wanted > 0 && is_near(total, own.measured, tolerance);
    // At the end of the sensor's range, what is wanted stays out of reach.
    const double wanted = own.wanted * std::exp2(double{settings.compensation});
    const ControlValues best =
        setup().scale.controls(divide(wanted, settings, frame.metadata.mains_hz));
    return steady && is_near(total, setup().scale.exposure(best).total(), tolerance)
               ? LoopState::converged
               : LoopState::searching;
  }
};

}  // namespace

bool is_well_exposed(const State& state, const FrameContext& frame) {
  return frame.metadata.exposure_state != LoopState::searching ||
         is_near(state.exposure.wanted, state.exposure.measured, 0.2);
}

std::unique_ptr<Algorithm> make_auto_exposure() { return std::make_unique<AutoExposure>(); }

}  // namespace ipuemu::hal
