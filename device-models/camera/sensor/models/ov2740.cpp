#include "camera/sensor/models/omnivision.h"

namespace ipuemu::omnivision::ov2740 {
namespace {

constexpr CciRegister link_multiplier{"PLL1_MULTIPLIER", 0x0302, 1, CciRegister::mode};
constexpr CciRegister link_divider{"PLL1_DIVIDER", 0x0303, 1, CciRegister::mode};
constexpr CciRegister timing_multiplier{"PLL2_MULTIPLIER", 0x030d, 1, CciRegister::mode};
constexpr CciRegister mipi_control{"MIPI_SC_CTRL", 0x3018, 1, CciRegister::mode, 0x32};
constexpr CciRegister row_increments{"Y_INC", 0x382a, 2, CciRegister::mode, 0x0101};
constexpr CciRegister black_level{"BLC_TARGET", 0x4002, 2, CciRegister::live, 0x10};
constexpr CciRegister red_gain{"MWB_R_GAIN", 0x500a, 2, CciRegister::live, 0x400};
constexpr CciRegister green_gain{"MWB_G_GAIN", 0x500c, 2, CciRegister::live, 0x400};
constexpr CciRegister blue_gain{"MWB_B_GAIN", 0x500e, 2, CciRegister::live, 0x400};
constexpr CciRegister test_pattern{"TEST_PATTERN", 0x5040, 1};

SensorMode mode(const CciValues& values, double input_hz) {
  return {
      .lanes = (values[mipi_control] >> 5) + 1,
      .lane_bits_per_second = input_hz / 2 * values[link_multiplier] / (values[link_divider] + 1),
      .timing_clock_hz = input_hz * values[timing_multiplier] / 20,
      .bin_x = binning(values[x_increments]),
      .bin_y = binning(values[row_increments])};
}

SensorControls controls(const CciValues& values) {
  const auto gain = [&](const CciRegister& reg) { return (values[reg] & bits(11, 0)) / 1024.0; };
  return {.exposure_lines = values[exposure] / 16.0,
          .analogue_gain = (values[analogue_gain] & bits(10, 0)) / 128.0,
          .digital_gain = {gain(red_gain), gain(green_gain), gain(blue_gain)},
          .mirror = !values.has(format2, bit(2)),
          .flip = values.has(format1, bit(2)),
          .test_pattern = colour_bars(values.has(test_pattern, bit(7)), values[test_pattern] >> 2),
          .black_level = values[black_level]};
}

}  // namespace

SensorModel model() {
  return {.summary = {"ov2740", "OmniVision OV2740, 1932x1092", "INT3474", I2cAddress{0x36}, {2}},
          .pixels = {.width = 1936,
                     .height = 1096,
                     .order = BayerOrder::bggr,
                     .saturation_exposure = 41ms,
                     .colour = {}},
          .core = core_registers(0x002740),
          .registers = {link_multiplier, link_divider, timing_multiplier, mipi_control, exposure,
                        analogue_gain, x_increments, row_increments, format1, format2, black_level,
                        red_gain, green_gain, blue_gain, test_pattern},
          .mode = mode,
          .controls = controls,
          .otp_address = 0x7010};
}

}  // namespace ipuemu::omnivision::ov2740
