#include "camera/imaging/imager.h"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <numbers>

#include "camera/imaging/projection.h"
#include "camera/scene/portable_math.h"
#include "core/random.h"

namespace ipuemu {
namespace {

constexpr uint32_t widest_line = 65536;
constexpr uint32_t noise_offsets = 32768;

/// Normal deviates. A line's noise is the sum of two runs of them that start at random, which
/// costs far less than a generator for each pixel.
const int16_t* noise_table() {
  static const std::vector<int16_t> table = [] {
    std::vector<int16_t> values(noise_offsets + widest_line + kernel_slack);
    uint64_t state = 0;
    for (int16_t& value : values) {
      double normal = -6;
      for (int i = 0; i < 12; ++i) normal += next_fraction(state);
      value = static_cast<int16_t>(std::lround(normal * noise_unit / std::numbers::sqrt2));
    }
    return values;
  }();
  return table.data();
}

/// The state of a generator of its own for each purpose and index.
uint64_t random_state(Seed seed, uint64_t purpose, uint64_t index) {
  uint64_t state = to_number(seed);
  state = next_random(state) ^ purpose;
  state = next_random(state) ^ index;
  return next_random(state);
}

/// The light's mean over an exposure that ends at `end`, relative to its long-term mean.
double flicker(const Light& light, SimTime end, SimTime exposure) {
  const double ripple_hz = 2 * light.mains_hz;
  const double cycles = ripple_hz * seconds(exposure);
  if (cycles <= 0) return 1;
  const double surviving = sine_of_turns(cycles / 2) / (std::numbers::pi * cycles);
  return 1 +
         light.flicker_depth * surviving * cosine_of_turns(ripple_hz * seconds(end) - cycles / 2);
}

/// `value` within 0 to `most`; 0 for NaN.
double bounded(double value, double most) { return value > 0 ? std::min(value, most) : 0; }

/// What a line source keeps of its frame.
struct Shot {
  PixelArray array;
  Readout readout;
  Stage stage;
  Seed seed;

  int32_t largest_code() const { return static_cast<int32_t>(bit(array.bits) - 1); }
  int32_t black() const {
    return static_cast<int32_t>(std::min(array.black_level, bit(array.bits) - 1));
  }
};

/// Turns the projected light into codes.
class Converter {
 public:
  explicit Converter(const Shot& shot)
      : shot_(shot),
        kernels_(vector_kernels()),
        projection_(shot.array, shot.readout, shot.stage, kernels_),
        columns_(ReadoutAxis::columns(shot.readout)),
        lines_(ReadoutAxis::lines(shot.readout)),
        order_(output_order(shot.array, shot.readout)) {
    for (uint32_t y = 0; y < 2; ++y) prepare(y);
  }

  void render(uint32_t line, std::span<uint16_t> samples) const {
    LineExposure exposure = exposures_[line % 2];
    const Readout& readout = shot_.readout;
    const double light =
        flicker(shot_.stage.light, readout.scene_time + line * readout.line_time, readout.exposure);
    const double off_centre = squared_offset(lines_.centre(line), shot_.array.height);
    uint64_t random = random_state(shot_.seed, uint64_t{to_number(readout.frame)} + 1, line);
    for (uint32_t x = 0; x < 2; ++x) {
      exposure.gain[x] = static_cast<int32_t>(bounded(gains_[line % 2][x] * light + 0.5, 32767));
      exposure.row_shading[x] = static_cast<int32_t>(falloff(x, line) * off_centre * 32768);
      exposure.noise[x] = noise_table() + next_random(random) % noise_offsets;
    }
    kernels_.digitise(exposure, projection_.light(line), samples.size(), samples.data());
    add_defects(line, samples);
  }

 private:
  double falloff(uint32_t x, uint32_t y) const {
    return bounded(shot_.array.corner_falloff[channel_at(order_, x, y)], 1);
  }

  /// One axis's part of the squared distance from the centre, where a corner is at 1.
  double squared_offset(double at, double size) const {
    const double width = shot_.array.width;
    const double height = shot_.array.height;
    const double offset = 2 * std::clamp(at, 0.0, size) - size;
    return offset * offset / (width * width + height * height);
  }

  /// Works out what all even lines, or all odd lines, have in common.
  void prepare(uint32_t y) {
    const auto& [array, readout, stage, seed] = shot_;
    int32_t* shading = column_shading_[y].reserve(columns_.count);
    for (uint32_t x = 0; x < columns_.count; ++x) {
      const double loss = falloff(x, y) * squared_offset(columns_.centre(x), array.width);
      shading[x] = 32768 - static_cast<int32_t>(loss * 32768);
    }

    LineExposure& line = exposures_[y];
    line.column_shading = shading;
    line.code_shift = 16 - static_cast<int>(array.bits);
    line.pedestal = (shot_.black() << line.code_shift) + (1 << line.code_shift) / 2;
    const double range = (shot_.largest_code() - shot_.black()) << line.code_shift;
    const double exposed =
        stage.light.brightness * seconds(readout.exposure) / seconds(array.saturation_exposure);
    const PerChannel white = array.colour.white(stage.light.kelvin);
    PerParity<double>& gains = gains_[y];
    for (uint32_t x = 0; x < 2; ++x) {
      const unsigned channel = channel_at(order_, x, y);
      const double full_well_signal = range * readout.analogue_gain * readout.digital_gain[channel];
      gains[x] = bounded(exposed * white[channel] * full_well_signal / 65535, 32767);
      line.ceiling[x] = static_cast<int32_t>(range * bounded(readout.digital_gain[channel], 1));
      if (array.full_well <= 0) continue;
      const double per_electron = bounded(full_well_signal / array.full_well, 0x1p20);
      line.noise_scale[x] = static_cast<float>(std::sqrt(per_electron) / noise_unit);
      line.read_noise[x] = static_cast<int32_t>(
          std::lround(bounded(array.read_noise * array.read_noise * per_electron, 0x1p22)));
    }
    // Keeps as many bits of the gain as fit once flicker has doubled it.
    while (line.gain_shift < 30 && std::max(gains[0], gains[1]) < 8192) {
      ++line.gain_shift;
      for (double& gain : gains) gain *= 2;
    }
  }

  /// Defects belong to the array, so they follow windows and flips.
  void add_defects(uint32_t line, std::span<uint16_t> samples) const {
    const PixelArray& array = shot_.array;
    const double per_row = bounded(array.defects_per_million, 1e6) * array.width / 1e6;
    const int64_t top = lines_.start + int64_t{lines_.forwards(line)} * lines_.bin;
    const int64_t bottom = std::min(top + lines_.bin, int64_t{array.height});
    for (int64_t row = std::max(top, int64_t{0}); row < bottom; ++row) {
      uint64_t random = random_state(shot_.seed, 0, static_cast<uint64_t>(row));
      for (auto left = static_cast<unsigned>(per_row + next_fraction(random)); left > 0; --left) {
        const int64_t column = static_cast<int64_t>(next_random(random) % array.width);
        const bool hot = next_random(random) % 2 == 0;
        const int64_t index = (column - columns_.start) / columns_.bin;
        if (column < columns_.start || index >= columns_.count) continue;
        const uint32_t x = columns_.forwards(static_cast<uint32_t>(index));
        if (x >= samples.size()) continue;
        samples[x] = static_cast<uint16_t>(hot ? shot_.largest_code() : shot_.black());
      }
    }
  }

  const Shot& shot_;
  LineKernels kernels_;
  Projection projection_;
  ReadoutAxis columns_;
  ReadoutAxis lines_;
  BayerOrder order_;
  // Each of these is for even and for odd lines.
  std::array<LineBuffer<int32_t>, 2> column_shading_;
  std::array<LineExposure, 2> exposures_;
  std::array<PerParity<double>, 2> gains_{};
};

void draw_bars(const Shot& shot, uint32_t line, std::span<uint16_t> samples) {
  // White, yellow, cyan, green, magenta, red, blue, black. Bit 0 is red.
  constexpr std::array<unsigned, 8> bars{7, 3, 6, 2, 5, 1, 4, 0};
  const Readout& readout = shot.readout;
  const BayerOrder order = output_order(shot.array, readout);
  const int64_t width = readout.width;
  const int64_t height = readout.height;
  int64_t range = shot.largest_code() - shot.black();
  if (readout.test_pattern == TestPattern::bars_fading_down)
    range = range * (height - line) / height;
  if (readout.test_pattern == TestPattern::bars_fading_up) range = range * (line + 1) / height;
  const bool fades_left = readout.test_pattern == TestPattern::bars_fading_left;
  const int64_t slope = fades_left ? (range << 16) / width : 0;
  const int64_t base = (int64_t{shot.black()} << 16) + (fades_left ? 0 : range << 16);
  const auto black = static_cast<uint16_t>(shot.black());
  size_t x = 0;
  for (size_t bar = 0; bar < bars.size(); ++bar) {
    const PerParity<bool> lit{(bars[bar] & bit(channel_at(order, 0, line))) != 0,
                              (bars[bar] & bit(channel_at(order, 1, line))) != 0};
    for (const size_t end = std::min((bar + 1) * readout.width / 8, samples.size()); x < end; ++x) {
      const int64_t level = base + slope * static_cast<int64_t>(x + 1);
      samples[x] = lit[x % 2] ? static_cast<uint16_t>(level >> 16) : black;
    }
  }
}

class Exposure final : public LineSource {
 public:
  explicit Exposure(Shot shot) : shot_(std::move(shot)) {
    shot_.array.width = std::max(shot_.array.width, 1U);
    shot_.array.height = std::max(shot_.array.height, 1U);
    shot_.array.bits = std::clamp(shot_.array.bits, 8U, 16U);
    shot_.readout.width = std::min(shot_.readout.width, widest_line);
  }

  void render(uint32_t line, std::span<uint16_t> samples) const override {
    const Readout& readout = shot_.readout;
    const size_t count =
        line < readout.height ? std::min<size_t>(samples.size(), readout.width) : 0;
    std::ranges::fill(samples.subspan(count), 0);
    if (count == 0) return;
    if (readout.test_pattern != TestPattern::none) {
      draw_bars(shot_, line, samples.first(count));
      return;
    }
    std::call_once(preparing_, [this] { converter_.emplace(shot_); });
    converter_->render(line, samples.first(count));
  }

 private:
  Shot shot_;
  mutable std::once_flag preparing_;
  mutable std::optional<Converter> converter_;
};

}  // namespace

BayerOrder output_order(const PixelArray& array, const Readout& readout) {
  const auto first = [](const ReadoutAxis& axis) {
    return static_cast<uint32_t>(axis.start) + axis.forwards(0);
  };
  return order_at(array.order, first(ReadoutAxis::columns(readout)),
                  first(ReadoutAxis::lines(readout)));
}

std::shared_ptr<const LineSource> expose(const PixelArray& array, const Readout& readout,
                                         const Stage& stage, Seed seed) {
  return std::make_shared<Exposure>(Shot{array, readout, stage, seed});
}

}  // namespace ipuemu
