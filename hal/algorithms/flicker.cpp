// Finds the mains frequency. The exposure suits one of the two; if bands still roll from frame to
// frame, the light has the other. It starts at 60 Hz, whose bands stand still at 30 fps.

#include <numbers>
#include <utility>

#include "algorithms/algorithm.h"

namespace ipuemu::hal {
namespace {

class FlickerDetector : public Algorithm {
 public:
  void process(State& state, const FrameContext& frame,
               const Statistics& statistics) const override {
    FlickerState& own = state.flicker;
    const Rows before = std::exchange(own.last_rows, row_levels(statistics));
    const double exposure = to_seconds(frame.metadata.exposure);
    const bool comparable = std::exchange(own.last_exposure, exposure) == exposure;
    const double ripples = exposure * 2 * own.mains_hz;
    if (!comparable || ripples < 0.9 || std::abs(ripples - std::round(ripples)) > 0.02) return;

    const uint32_t other = own.mains_hz == 60 ? 50 : 60;
    own.sightings = bands_roll(before, own.last_rows, other) ? own.sightings + 1 : 0;
    if (own.sightings < sightings_needed) return;
    own.mains_hz = other;
    own.sightings = 0;
  }

 private:
  using Rows = std::array<float, most_grid_rows>;
  static constexpr uint32_t sightings_needed = 2;
  static constexpr double least_depth = 0.005;
  static constexpr double least_fit = 0.8;

  Rows row_levels(const Statistics& statistics) const {
    Rows levels{};
    const uint32_t columns = setup().columns();
    for (uint32_t row = 0; row < setup().rows(); ++row) {
      uint32_t sum = 1;
      for (uint32_t column = 0; column < columns; ++column) {
        sum += green_of(statistics.grid[row * columns + column]);
      }
      levels[row] = static_cast<float>(sum);
    }
    return levels;
  }

  /// Whether a ripple of this frequency explains how the rows changed. Dividing one frame by the
  /// other takes the scene away.
  bool bands_roll(const Rows& before, const Rows& after, uint32_t mains_hz) const {
    const uint32_t rows = setup().rows();
    const double turn = 4 * std::numbers::pi * mains_hz * setup().scale.line_time() *
                        (1U << setup().lbff.block_height_log2);
    // Least squares of the change on a sine and a cosine, from their covariances.
    std::array<double, 3> means{};
    std::array<std::array<double, 3>, 3> products{};
    for (uint32_t row = 0; row < rows; ++row) {
      const std::array<double, 3> terms{std::sin(turn * row), std::cos(turn * row),
                                        std::log(double{after[row]} / before[row])};
      for (size_t i = 0; i < 3; ++i) {
        means[i] += terms[i] / rows;
        for (size_t j = 0; j < 3; ++j) products[i][j] += terms[i] * terms[j] / rows;
      }
    }
    const auto of = [&](size_t i, size_t j) { return products[i][j] - means[i] * means[j]; };
    const double determinant = of(0, 0) * of(1, 1) - of(0, 1) * of(0, 1);
    if (determinant < 1e-6) return false;
    const double explained = (of(1, 1) * of(0, 2) * of(0, 2) + of(0, 0) * of(1, 2) * of(1, 2) -
                              2 * of(0, 1) * of(0, 2) * of(1, 2)) /
                             determinant;
    return explained > least_depth * least_depth && explained > least_fit * of(2, 2);
  }
};

}  // namespace

std::unique_ptr<Algorithm> make_flicker_detector() { return std::make_unique<FlickerDetector>(); }

}  // namespace ipuemu::hal
