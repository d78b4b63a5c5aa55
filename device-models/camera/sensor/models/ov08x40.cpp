#include "camera/sensor/models/omnivision.h"

namespace ipuemu::omnivision::ov08x40 {
namespace {

constexpr CciRegister pll1_control{"PLL1_CTRL", 0x0301, 1, CciRegister::mode};
constexpr CciRegister pll1_postdiv{"PLL1_POSTDIV", 0x0307, 1, CciRegister::mode};
constexpr CciRegister mipi_control{"MIPI_SC_CTRL", 0x3012, 1, CciRegister::mode, 0x41};
constexpr CciRegister black_level{"BLC_TARGET", 0x4019, 2, CciRegister::live, 0x40};
constexpr CciRegister test_pattern{"TEST_PATTERN", 0x50c1, 1};

SensorMode mode(const CciValues& values, double input_hz) {
  const double pll1 = pll_hz(input_hz, values[pll1_prediv], values[pll1_multiplier]);
  const uint32_t divider = (values.has(pll1_control, bit(6)) ? 2 : 1) * (values[pll1_postdiv] + 1);
  const bool binned_rows = values.has(format1, bit(1));
  return {.lanes = values[mipi_control] >> 4,
          .lane_bits_per_second = pll1 / divider,
          .timing_clock_hz = pll_hz(input_hz, values[pll2_prediv], values[pll2_multiplier]) / 22,
          .bin_x = values.has(format2, bit(4)) ? 2U : 1U,
          .bin_y = binned_rows ? 2U : 1U,
          .lines_per_row = binned_rows ? 1U : 2U};
}

SensorControls controls(const CciValues& values) {
  SensorControls result = exposure_and_gains(values);
  result.mirror = !values.has(format2, bit(2));
  result.flip = values.has(format1, bit(2));
  result.test_pattern = colour_bars(values.has(test_pattern, bit(0)), values[test_pattern] >> 4);
  result.black_level = values[black_level];
  return result;
}

}  // namespace

SensorModel model() {
  return {
      .summary = {"ov08x40", "OmniVision OV08X40, 3856x2416", "OVTI08F4", I2cAddress{0x36}, {2, 4}},
      .pixels = {.width = 3872,
                 .height = 2432,
                 .order = BayerOrder::bggr,
                 .saturation_exposure = 104ms,
                 .colour = {}},
      .core = core_registers(0x560858),
      .registers = {pll1_control, pll1_prediv, pll1_multiplier, pll1_postdiv, pll2_prediv,
                    pll2_multiplier, mipi_control, exposure, analogue_gain, digital_gain, format1,
                    format2, black_level, test_pattern},
      .mode = mode,
      .controls = controls,
      .flips_keep_bayer_order = true};
}

}  // namespace ipuemu::omnivision::ov08x40
