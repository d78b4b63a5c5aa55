#include "camera/sensor/sensor_timing.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace ipuemu {
namespace {

// Assumed: the range of D-PHY 1.2, and a generous one for the pixel array's clock.
constexpr double slowest_lane = 80e6;
constexpr double fastest_lane = 2500e6;
constexpr double slowest_timing_clock = 10e6;
constexpr double fastest_timing_clock = 500e6;
constexpr uint32_t least_blanking_lines = 4;
constexpr uint32_t exposure_margin_lines = 2;

AxisWindow window(const AxisRegisters& axis, const CciValues& values, uint32_t bin) {
  return {values[axis.start], values[axis.end], values[axis.output], bin};
}

uint32_t pixels_read(const AxisWindow& axis) { return (axis.end - axis.start + 1) / axis.bin; }

std::string axis_problem(const AxisRegisters& names, const AxisWindow& axis, uint32_t offset,
                         uint32_t array_size) {
  if (axis.output == 0) return fmt::format("{} is 0", names.output.name);
  if (axis.bin == 0) return fmt::format("its readout does not advance from {}", names.start.name);
  if (axis.start > axis.end || axis.end >= array_size) {
    return fmt::format("{} = {} and {} = {} are no window in its {} pixels", names.start.name,
                       axis.start, names.end.name, axis.end, array_size);
  }
  if (offset + axis.output > pixels_read(axis)) {
    return fmt::format("{} = {} and {} = {} need more than the {} pixels that it reads",
                       names.offset.name, offset, names.output.name, axis.output,
                       pixels_read(axis));
  }
  return {};
}

/// The lowest pixel of the array that the output covers.
int32_t first_pixel(const AxisWindow& axis, uint32_t offset, bool reversed, bool keeps_order) {
  const auto dropped = static_cast<int32_t>(offset) + (reversed && keeps_order ? 1 : 0);
  const auto spare = static_cast<int32_t>(pixels_read(axis) - axis.output);
  const int32_t binned = reversed ? spare - dropped : dropped;
  // Binning joins pixels of one colour, so it scales whole Bayer cells.
  return static_cast<int32_t>(axis.start) + (binned & ~1) * static_cast<int32_t>(axis.bin) +
         (binned & 1);
}

}  // namespace

StreamSetup::StreamSetup(const SensorModel& model, const CciValues& values, double input_clock_hz)
    : mode(model.mode(values, input_clock_hz)),
      x(window(model.core.x, values, mode.bin_x)),
      y(window(model.core.y, values, mode.bin_y)),
      line_length(values[model.core.line_length]) {}

SimTime StreamSetup::duration(double lines) const {
  return SimTime(std::llround(1e9 * lines * line_length / mode.timing_clock_hz));
}

FrameSettings::FrameSettings(const SensorModel& model, const CciValues& values)
    : controls(model.controls(values)),
      frame_length(values[model.core.frame_length]),
      x_offset(values[model.core.x.offset]),
      y_offset(values[model.core.y.offset]) {}

std::string mode_problem(const SensorModel& model, const StreamSetup& setup,
                         const FrameSettings& settings) {
  const SensorMode& mode = setup.mode;
  for (const std::string& problem :
       {axis_problem(model.core.x, setup.x, settings.x_offset, model.pixels.width),
        axis_problem(model.core.y, setup.y, settings.y_offset, model.pixels.height)}) {
    if (!problem.empty()) return problem;
  }
  if (mode.lanes == 0 || mode.lanes > model.summary.lane_counts.back()) {
    return fmt::format("it is set to {} lanes", mode.lanes);
  }
  if (mode.lane_bits_per_second < slowest_lane || mode.lane_bits_per_second > fastest_lane) {
    return fmt::format("its PLL gives {:.0f} Mbit/s a lane", mode.lane_bits_per_second / 1e6);
  }
  if (mode.timing_clock_hz < slowest_timing_clock || mode.timing_clock_hz > fastest_timing_clock) {
    return fmt::format("its PLL gives a timing clock of {:.0f} MHz", mode.timing_clock_hz / 1e6);
  }
  const double on_link =
      setup.x.output * model.pixels.bits / (mode.lanes * mode.lane_bits_per_second);
  const double row = seconds(setup.duration(mode.lines_per_row));
  if (on_link > row) {
    return fmt::format("a row takes {:.1f} us on the link and {} = {} allows {:.1f} us",
                       1e6 * on_link, model.core.line_length.name, setup.line_length, 1e6 * row);
  }
  return {};
}

uint32_t frame_lines(const StreamSetup& setup, const FrameSettings& settings) {
  return std::max(settings.frame_length,
                  setup.y.output * setup.mode.lines_per_row + least_blanking_lines);
}

Readout make_readout(const SensorModel& model, const StreamSetup& setup,
                     const FrameSettings& settings) {
  const SensorControls& controls = settings.controls;
  const double longest_exposure = frame_lines(setup, settings) - exposure_margin_lines;
  Readout readout;
  readout.left =
      first_pixel(setup.x, settings.x_offset, controls.mirror, model.flips_keep_bayer_order);
  readout.top =
      first_pixel(setup.y, settings.y_offset, controls.flip, model.flips_keep_bayer_order);
  readout.width = setup.x.output;
  readout.height = setup.y.output;
  readout.bin_x = setup.x.bin;
  readout.bin_y = setup.y.bin;
  readout.mirror = controls.mirror;
  readout.flip = controls.flip;
  readout.exposure = setup.duration(std::min(controls.exposure_lines, longest_exposure));
  readout.line_time = setup.duration(setup.mode.lines_per_row);
  readout.analogue_gain = std::max(controls.analogue_gain, 1.0);
  readout.digital_gain = controls.digital_gain;
  readout.test_pattern = controls.test_pattern;
  return readout;
}

}  // namespace ipuemu
