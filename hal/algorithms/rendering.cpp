// The algorithms that follow the three loops: colour, shading, tone and noise.

#include "algorithms/algorithm.h"

namespace ipuemu::hal {
namespace {

class ColourMatrix : public Algorithm {
 public:
  void prepare(State& /*state*/, const FrameRequest& /*request*/, FrameContext& frame,
               IspParameters& parameters) const override {
    const Illuminant light = illuminant_at(tuning(), frame.metadata.kelvin);
    for (size_t i = 0; i < light.matrix.size(); ++i) {
      parameters.lbff.ccm[i / 3][i % 3] =
          static_cast<int16_t>(std::lround(double{light.matrix[i]} * int{IPU_ISP_ONE}));
    }
  }
};

/// The lens loses light with the squared distance from the array's centre, whatever the mode shows.
class LensShading : public Algorithm {
 public:
  void configure(const Setup& setup) override {
    Algorithm::configure(setup);
    const Size array = tuning().pixel_array;
    const double corner = (1.0 * array.width * array.width + 1.0 * array.height * array.height) / 4;
    const double cell =
        1.0 * setup.mode.view.width / setup.mode.size.width * (1U << setup.lbff.shading_cell_log2);
    constexpr std::array<size_t, 4> colour_of_channel{1, 0, 2, 1};
    for (uint32_t row = 0; row < ipu_isp_shading_rows(&setup.lbff); ++row) {
      for (uint32_t column = 0; column < ipu_isp_shading_columns(&setup.lbff); ++column) {
        const double x = setup.mode.view.left + column * cell - array.width / 2.0;
        const double y = setup.mode.view.top + row * cell - array.height / 2.0;
        for (size_t channel = 0; channel < 4; ++channel) {
          const double loss = 1.0 - tuning().corner_response[colour_of_channel[channel]];
          const double response = std::max(1 - loss * (x * x + y * y) / corner, 0.13);
          table_[row].points[column].channel[channel] =
              to_field((1 / response - 1) * int{IPU_ISP_SHADING_ONE});
        }
      }
    }
  }

  void prepare(State& /*state*/, const FrameRequest& /*request*/, FrameContext& /*frame*/,
               IspParameters& parameters) const override {
    parameters.shading = table_;
  }

 private:
  std::array<ipu_isp_shading_row, most_shading_rows> table_{};
};

/// Lifts the shadows of a scene whose median lies far below its mean, such as one against a window.
/// White stays white, and a manual exposure is shown as it is.
class ToneMapping : public Algorithm {
 public:
  void prepare(State& state, const FrameRequest& request, FrameContext& frame,
               IspParameters& parameters) const override {
    const double gain = request.settings.exposure.automatic ? state.shadow_gain : 1;
    for (uint32_t knot = 0; knot < IPU_ISP_KNOTS; ++knot) {
      const double level = ipu_isp_knot_level(knot) / 65536.0;
      parameters.lbff.tone[knot] = to_field(int{IPU_ISP_ONE} * gain / (1 + (gain - 1) * level));
    }
    frame.shadow_gain = static_cast<float>(gain);
  }

  void process(State& state, const FrameContext& frame,
               const Statistics& statistics) const override {
    const LoopState exposure = frame.metadata.exposure_state;
    if (exposure != LoopState::converged) return;
    const std::span<const uint32_t> bins = statistics.histograms.luma;
    const auto [count, doubled_sum] = HistogramSums(bins);
    if (count == 0) return;
    size_t median = 0;
    for (uint64_t seen = bins[0]; 2 * seen < count;) seen += bins[++median];
    const double skew =
        static_cast<double>(doubled_sum) / static_cast<double>(count * (2 * median + 1));
    const double wanted = std::clamp(skew / usual_skew, 1.0, double{tuning().max_shadow_gain});
    state.shadow_gain += (wanted - state.shadow_gain) / 4;
  }

 private:
  static constexpr double usual_skew = 1.6;
};

/// Tells the denoisers, the sharpener and the focus filter how noisy the gain makes the frame.
class NoiseModel : public Algorithm {
 public:
  void prepare(State& /*state*/, const FrameRequest& /*request*/, FrameContext& frame,
               IspParameters& parameters) const override {
    const double gain = frame.metadata.gain;
    const double growth = std::sqrt(gain);
    ipu_isp_lbff_params& lbff = parameters.lbff;
    lbff.shot_noise = to_field(white * tuning().shot_noise * growth);
    lbff.read_noise = to_field(white * tuning().read_noise * gain);
    lbff.denoise_strength = to_field(lbff.denoise_strength * double{tuning().denoise});
    lbff.focus_threshold = to_field(2 * lbff.shot_noise);
    ipu_isp_bbps_params& bbps = parameters.bbps;
    bbps.tnr_threshold = to_field(bbps.tnr_threshold * growth * tuning().denoise);
    bbps.sharpen_threshold = to_field(bbps.sharpen_threshold * growth);
    bbps.sharpen_amount =
        to_field(std::min(bbps.sharpen_amount * double{tuning().sharpen}, 1023.0));
  }
};

}  // namespace

std::unique_ptr<Algorithm> make_colour_matrix() { return std::make_unique<ColourMatrix>(); }
std::unique_ptr<Algorithm> make_lens_shading() { return std::make_unique<LensShading>(); }
std::unique_ptr<Algorithm> make_tone_mapping() { return std::make_unique<ToneMapping>(); }
std::unique_ptr<Algorithm> make_noise_model() { return std::make_unique<NoiseModel>(); }

}  // namespace ipuemu::hal
