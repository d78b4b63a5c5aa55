#include "camera/sensor/models/omnivision.h"

namespace ipuemu::omnivision {

CoreRegisters core_registers(uint32_t chip_id) {
  constexpr auto mode = CciRegister::mode;
  return {.chip_id = {"CHIP_ID", 0x300a, 3, CciRegister::fixed, chip_id},
          .mode_select = {"MODE_SELECT", 0x0100, 1},
          .software_reset = {"SOFTWARE_RESET", 0x0103, 1},
          .group_hold = {"GROUP_ACCESS", 0x3208, 1},
          .x = {.start = {"X_ADDR_START", 0x3800, 2, mode},
                .end = {"X_ADDR_END", 0x3804, 2, mode},
                .offset = {"X_WIN_OFFSET", 0x3810, 2},
                .output = {"X_OUTPUT_SIZE", 0x3808, 2, mode}},
          .y = {.start = {"Y_ADDR_START", 0x3802, 2, mode},
                .end = {"Y_ADDR_END", 0x3806, 2, mode},
                .offset = {"Y_WIN_OFFSET", 0x3812, 2},
                .output = {"Y_OUTPUT_SIZE", 0x380a, 2, mode}},
          .line_length = {"HTS", 0x380c, 2, mode},
          .frame_length = {"VTS", 0x380e, 2}};
}

double pll_hz(double input_hz, uint32_t prediv_code, uint32_t multiplier) {
  constexpr std::array predividers{1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 6.0, 8.0};
  return input_hz / predividers[prediv_code & bits(2, 0)] * (multiplier & bits(9, 0));
}

uint32_t binning(uint32_t increments) { return ((increments >> 8 & 0xf) + (increments & 0xf)) / 2; }

SensorControls exposure_and_gains(const CciValues& values) {
  const double digital = (values[digital_gain] & bits(20, 6)) / 65536.0;
  return {.exposure_lines = static_cast<double>(values[exposure]),
          .analogue_gain = (values[analogue_gain] & bits(11, 0)) / 256.0,
          .digital_gain = {digital, digital, digital}};
}

TestPattern colour_bars(bool enabled, uint32_t style) {
  constexpr std::array styles{TestPattern::bars, TestPattern::bars_fading_down,
                              TestPattern::bars_fading_left, TestPattern::bars_fading_up};
  return enabled ? styles[style & bits(1, 0)] : TestPattern::none;
}

}  // namespace ipuemu::omnivision
