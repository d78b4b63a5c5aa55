#include "camera/sensor/models/omnivision.h"

namespace ipuemu::omnivision::ov13b10 {
namespace {

constexpr CciRegister mipi_control{"MIPI_SC_CTRL", 0x3016, 1, CciRegister::mode, 0x72};
constexpr CciRegister test_pattern{"TEST_PATTERN", 0x5080, 1};

SensorMode mode(const CciValues& values, double input_hz) {
  return {.lanes = (values[mipi_control] >> 5) + 1,
          .lane_bits_per_second = pll_hz(input_hz, values[pll1_prediv], values[pll1_multiplier]),
          .timing_clock_hz = pll_hz(input_hz, values[pll2_prediv], values[pll2_multiplier]) / 24,
          .bin_x = binning(values[x_increments]),
          .bin_y = binning(values[y_increments])};
}

SensorControls controls(const CciValues& values) {
  SensorControls result = exposure_and_gains(values);
  result.mirror = !values.has(format1, bit(3));
  result.flip = values.has(format1, bit(4));
  result.test_pattern = colour_bars(values.has(test_pattern, bit(7)), values[test_pattern] >> 2);
  return result;
}

}  // namespace

SensorModel model() {
  return {
      .summary = {"ov13b10", "OmniVision OV13B10, 4208x3120", "OVTIDB10", I2cAddress{0x36}, {2, 4}},
      .pixels = {.width = 4240,
                 .height = 3152,
                 .order = BayerOrder::gbrg,
                 .saturation_exposure = 104ms,
                 .colour = {}},
      .core = core_registers(0x560d42),
      .registers = {pll1_prediv, pll1_multiplier, pll2_prediv, pll2_multiplier, mipi_control,
                    exposure, analogue_gain, digital_gain, x_increments, y_increments, format1,
                    test_pattern},
      .mode = mode,
      .controls = controls,
      .needs_reset_at_power_up = false};
}

}  // namespace ipuemu::omnivision::ov13b10
