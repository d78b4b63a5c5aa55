#pragma once

// What tells one image sensor from another. docs/sensors.md says how to add one.

#include <optional>

#include "camera/imaging/imager.h"
#include "camera/sensor/catalog.h"
#include "camera/sensor/cci_registers.h"

namespace ipuemu {

/// The registers that place the picture along one axis of the pixel array.
struct AxisRegisters {
  CciRegister start;   ///< The first pixel that is read.
  CciRegister end;     ///< The last one.
  CciRegister offset;  ///< How many pixels, as read and binned, are dropped before the output.
  CciRegister output;
};

/// The registers that the shared core interprets itself.
struct CoreRegisters {
  CciRegister chip_id;
  CciRegister mode_select;
  CciRegister software_reset;
  CciRegister group_hold;
  AxisRegisters x;
  AxisRegisters y;
  CciRegister line_length;   ///< In cycles of the timing clock.
  CciRegister frame_length;  ///< In lines.
};

/// What a sensor makes of its registers at stream-on.
struct SensorMode {
  unsigned lanes = 0;
  double lane_bits_per_second = 0;
  double timing_clock_hz = 0;
  uint32_t bin_x = 1;
  uint32_t bin_y = 1;
  uint32_t lines_per_row = 1;  ///< How many line lengths one row of the output takes.
};

/// What a sensor makes of its registers at the start of each frame.
struct SensorControls {
  double exposure_lines = 0;
  double analogue_gain = 1;
  PerChannel digital_gain{1, 1, 1};
  bool mirror = false;
  bool flip = false;
  TestPattern test_pattern = TestPattern::none;
  uint32_t black_level = 64;
};

/// A write made after frame N has started first shows in frame N + delay. Any other control shows
/// in frame N + 1.
struct LatchDelays {
  unsigned exposure = 2;
  unsigned gain = 1;
  unsigned frame_length = 2;
};

struct SensorModel {
  SensorSummary summary;
  PixelArray pixels;
  CoreRegisters core;
  std::vector<CciRegister> registers;  ///< Those that `mode` and `controls` read.
  SensorMode (*mode)(const CciValues& values, double input_clock_hz);
  SensorControls (*controls)(const CciValues& values);
  LatchDelays delays{};
  bool needs_reset_at_power_up = true;
  /// The sensor moves its window by a pixel when it flips. Otherwise that is up to the driver.
  bool flips_keep_bayer_order = false;
  /// Where the module's data can be read while the sensor streams, with or without a mode.
  std::optional<uint16_t> otp_address{};
};

const std::vector<SensorModel>& sensor_models();
/// Null if no image sensor has that name.
const SensorModel* find_sensor_model(std::string_view name);

}  // namespace ipuemu
