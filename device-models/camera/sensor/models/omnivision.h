#pragma once

// What OmniVision's sensors have in common. No data sheet is public: addresses come from the Linux
// drivers, and the PLL formulas are fitted so that the drivers' tables give the rates they state.

#include "camera/sensor/sensor_model.h"

namespace ipuemu::omnivision {

constexpr CciRegister pll1_prediv{"PLL1_PREDIV", 0x0303, 1, CciRegister::mode};
constexpr CciRegister pll1_multiplier{"PLL1_MULTIPLIER", 0x0304, 2, CciRegister::mode};
constexpr CciRegister pll2_prediv{"PLL2_PREDIV", 0x0323, 1, CciRegister::mode};
constexpr CciRegister pll2_multiplier{"PLL2_MULTIPLIER", 0x0324, 2, CciRegister::mode};
constexpr CciRegister exposure{"EXPOSURE", 0x3500, 3};
constexpr CciRegister analogue_gain{"ANALOG_GAIN", 0x3508, 2, CciRegister::live, 0x0100};
constexpr CciRegister digital_gain{"DIGITAL_GAIN", 0x350a, 3, CciRegister::live, 0x010000};
constexpr CciRegister x_increments{"X_INC", 0x3814, 2, CciRegister::mode, 0x0101};
constexpr CciRegister y_increments{"Y_INC", 0x3816, 2, CciRegister::mode, 0x0101};
constexpr CciRegister format1{"FORMAT1", 0x3820, 1};
constexpr CciRegister format2{"FORMAT2", 0x3821, 1};

CoreRegisters core_registers(uint32_t chip_id);

double pll_hz(double input_hz, uint32_t prediv_code, uint32_t multiplier);
/// From the steps that the readout takes at odd and at even pixels.
uint32_t binning(uint32_t increments);
/// Exposure in whole lines and gains with 8 and 16 fraction bits, as the newer sensors have them.
SensorControls exposure_and_gains(const CciValues& values);
TestPattern colour_bars(bool enabled, uint32_t style);

namespace ov02c10 {
SensorModel model();
}
namespace ov08x40 {
SensorModel model();
}
namespace ov13b10 {
SensorModel model();
}
namespace ov2740 {
SensorModel model();
}

}  // namespace ipuemu::omnivision
