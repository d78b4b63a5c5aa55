// Contrast auto focus: a coarse sweep of the whole range, then a fine one about its peak. A sweep
// moves the lens with every frame, and does not wait for each position's statistics.

#include "algorithms/algorithm.h"

namespace ipuemu::hal {
namespace {

class AutoFocus : public Algorithm {
 public:
  void prepare(State& state, const FrameRequest& request, FrameContext& frame,
               IspParameters& /*parameters*/) const override {
    const SensorScale& scale = setup().scale;
    if (!scale.has_lens()) return;
    Scan& own = state.focus;
    obey(own, request.settings.focus);
    if (own.scanning) advance(own, frame);
    frame.focus_scan = own.scan;
    frame.controls[lens_position] = scale.lens_position_for(own.dioptres);
    frame.upcoming_controls[lens_position] = frame.controls[lens_position];
    scale.describe(frame.controls, frame.metadata);
    frame.metadata.focus_state = own.state;
  }

  void process(State& state, const FrameContext& frame,
               const Statistics& statistics) const override {
    Scan& own = state.focus;
    if (!setup().scale.has_lens() || frame.focus_scan != own.scan) return;
    const double seen = contrast(statistics);
    const bool usable = is_well_exposed(state, frame);
    if (frame.focus_sample >= 0) {
      own.contrasts[static_cast<size_t>(frame.focus_sample) % Scan::samples] =
          static_cast<float>(seen);
    }
    if (own.scanning || is_scan(frame.metadata.focus_state) || !usable) return;
    if (own.reference == 0) own.reference = seen;
    own.scene_changed =
        own.state == FocusState::inactive || !is_near(seen, own.reference, scene_change);
  }

 private:
  using Scan = FocusScanState;
  static constexpr double scene_change = 0.3;
  /// A peak must stand this far above the rest of the sweep.
  static constexpr double least_peak = 1.3;
  /// Below this, a measure of contrast is only noise.
  static constexpr double noise_floor = 1e-4;

  static bool is_scan(FocusState state) {
    return state == FocusState::passive_scan || state == FocusState::active_scan;
  }

  /// Of the frame's middle, and the same at any brightness.
  double contrast(const Statistics& statistics) const {
    const uint32_t columns = setup().columns();
    const uint32_t rows = setup().rows();
    uint64_t gradients = 0;
    uint64_t levels = 1;
    uint32_t blocks = 0;
    for (uint32_t row = rows / 5; row < rows - rows / 5; ++row) {
      for (uint32_t column = columns / 5; column < columns - columns / 5; ++column, ++blocks) {
        gradients += statistics.focus[row * columns + column];
        levels += green_of(statistics.grid[row * columns + column]);
      }
    }
    const double level = static_cast<double>(levels) / blocks / 16;
    return noise_floor + static_cast<double>(gradients) / blocks / (level * level);
  }

  double coarse_step() const { return double{tuning().max_dioptres} / (Scan::coarse_samples - 1); }

  /// Android's state machine.
  void obey(Scan& own, const FocusSettings& settings) const {
    if (settings.mode != own.mode || settings.trigger == FocusTrigger::cancel) {
      own = {.mode = settings.mode, .scan = own.scan + 1, .dioptres = own.dioptres};
    }
    const bool triggered = settings.trigger == FocusTrigger::start;
    const bool locked =
        own.state == FocusState::focused_locked || own.state == FocusState::not_focused_locked;
    if (settings.mode == FocusMode::manual) {
      own.dioptres = settings.dioptres;
    } else if (settings.mode == FocusMode::triggered) {
      if (triggered) begin(own, FocusState::active_scan);
    } else if (own.scanning) {
      own.lock_after_scan = own.lock_after_scan || triggered;
    } else if (triggered && !locked) {
      own.state = own.state == FocusState::passive_focused ? FocusState::focused_locked
                                                           : FocusState::not_focused_locked;
    } else if (own.scene_changed && !locked) {
      begin(own, FocusState::passive_scan);
    }
  }

  void begin(Scan& own, FocusState state) const {
    own = {.mode = own.mode,
           .state = state,
           .scanning = true,
           .lock_after_scan = state == FocusState::active_scan,
           .scan = own.scan + 1};
    own.contrasts.fill(-1);
    for (uint32_t i = 0; i < Scan::coarse_samples; ++i) {
      own.positions[i] = static_cast<float>(i * coarse_step());
    }
  }

  void advance(Scan& own, FrameContext& frame) const {
    const bool at_end = own.next_sample == Scan::coarse_samples || own.next_sample == Scan::samples;
    if (at_end && ++own.frames_waited < pipeline_depth) {
      own.dioptres = peak(own);
      return;
    }
    if (own.next_sample == Scan::samples) return conclude(own);
    if (at_end) plan_fine_sweep(own);
    own.frames_waited = 0;
    frame.focus_sample = static_cast<int32_t>(own.next_sample);
    own.dioptres = own.positions[own.next_sample++];
  }

  void plan_fine_sweep(Scan& own) const {
    constexpr uint32_t count = Scan::samples - Scan::coarse_samples;
    const double step = coarse_step() / (count + 1);
    const double first = std::clamp(peak(own) - step * (count - 1) / 2, step,
                                    double{tuning().max_dioptres} - step * count);
    for (uint32_t i = 0; i < count; ++i) {
      own.positions[Scan::coarse_samples + i] = static_cast<float>(first + i * step);
    }
  }

  void conclude(Scan& own) const {
    const float best = std::ranges::max(own.contrasts);
    float worst = best;
    for (const float seen : own.contrasts) worst = seen < 0 ? worst : std::min(worst, seen);
    const bool found = best > 0 && best > least_peak * worst;
    own.dioptres = found ? peak(own) : 0;
    own.scanning = false;
    if (own.lock_after_scan) {
      own.state = found ? FocusState::focused_locked : FocusState::not_focused_locked;
    } else {
      own.state = found ? FocusState::passive_focused : FocusState::passive_unfocused;
    }
  }

  /// The top of a parabola through the best sample and its neighbours on either side.
  static double peak(const Scan& own) {
    const auto top =
        static_cast<size_t>(std::ranges::max_element(own.contrasts) - own.contrasts.begin());
    const double centre = own.positions[top];
    constexpr double too_close = 0.1;
    std::array<std::optional<size_t>, 2> sides;
    for (size_t i = 0; i < Scan::samples; ++i) {
      const double distance = std::abs(own.positions[i] - centre);
      if (own.contrasts[i] <= 0 || distance < too_close) continue;
      std::optional<size_t>& side = sides[own.positions[i] > centre ? 1 : 0];
      if (!side || distance < std::abs(own.positions[*side] - centre)) side = i;
    }
    if (!sides[0] || !sides[1]) return centre;
    const auto fall = [&](size_t i) {
      return std::log(double{own.contrasts[top]} / own.contrasts[i]);
    };
    const double left = centre - own.positions[*sides[0]];
    const double right = own.positions[*sides[1]] - centre;
    const double weight = fall(*sides[0]) * right + fall(*sides[1]) * left;
    if (weight <= 0) return centre;
    return centre +
           (fall(*sides[0]) * right * right - fall(*sides[1]) * left * left) / (2 * weight);
  }
};

}  // namespace

std::unique_ptr<Algorithm> make_auto_focus() { return std::make_unique<AutoFocus>(); }

}  // namespace ipuemu::hal
