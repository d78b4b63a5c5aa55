#include "camera/sensor/models/omnivision.h"

namespace ipuemu::omnivision::ov02c10 {
namespace {

constexpr CciRegister timing_multiplier{"PLL2_MULTIPLIER", 0x0315, 2, CciRegister::mode, 0x0100};
constexpr CciRegister mipi_control{"MIPI_SC_CTRL", 0x3016, 1, CciRegister::mode, 0x32};
constexpr CciRegister black_level{"BLC_TARGET", 0x4002, 2, CciRegister::live, 0x40};
constexpr CciRegister test_pattern{"TEST_PATTERN", 0x4503, 1};

SensorMode mode(const CciValues& values, double input_hz) {
  const double pll1 = pll_hz(input_hz, values[pll1_prediv], values[pll1_multiplier]);
  return {.lanes = (values[mipi_control] >> 5) + 1,
          .lane_bits_per_second = pll1 / 2.4,
          .timing_clock_hz = input_hz * values[timing_multiplier] / 96,
          .bin_x = binning(values[x_increments]),
          .bin_y = binning(values[y_increments])};
}

SensorControls controls(const CciValues& values) {
  SensorControls result = exposure_and_gains(values);
  result.mirror = !values.has(format1, bit(3));
  result.flip = values.has(format1, bit(4));
  result.test_pattern = colour_bars(values.has(test_pattern, bit(7)), values[test_pattern]);
  result.black_level = values[black_level];
  return result;
}

}  // namespace

SensorModel model() {
  return {
      .summary = {"ov02c10", "OmniVision OV02C10, 1928x1092", "OVTI02C1", I2cAddress{0x36}, {1, 2}},
      .pixels = {.width = 1936,
                 .height = 1096,
                 .order = BayerOrder::gbrg,
                 .saturation_exposure = 41ms,
                 .colour = {}},
      .core = core_registers(0x560243),
      .registers = {pll1_prediv, pll1_multiplier, timing_multiplier, mipi_control, exposure,
                    analogue_gain, digital_gain, x_increments, y_increments, format1, black_level,
                    test_pattern},
      .mode = mode,
      .controls = controls};
}

}  // namespace ipuemu::omnivision::ov02c10
