#pragma once

// From a sensor's registers to the geometry and timing of its frames. Nothing here needs SystemC.

#include <string>

#include "camera/sensor/sensor_model.h"

namespace ipuemu {

struct AxisWindow {
  uint32_t start = 0;
  uint32_t end = 0;
  uint32_t output = 0;
  uint32_t bin = 1;
};

/// Everything that is fixed from stream-on to stream-off.
struct StreamSetup {
  StreamSetup(const SensorModel& model, const CciValues& values, double input_clock_hz);

  SensorMode mode;
  AxisWindow x;
  AxisWindow y;
  uint32_t line_length;

  SimTime duration(double lines) const;
};

/// Everything that is latched at the start of a frame.
struct FrameSettings {
  FrameSettings(const SensorModel& model, const CciValues& values);

  SensorControls controls;
  uint32_t frame_length;
  uint32_t x_offset;
  uint32_t y_offset;
};

/// Why the sensor cannot stream like this; empty if it can.
std::string mode_problem(const SensorModel& model, const StreamSetup& setup,
                         const FrameSettings& settings);

/// A frame is never shorter than its rows take.
uint32_t frame_lines(const StreamSetup& setup, const FrameSettings& settings);
Readout make_readout(const SensorModel& model, const StreamSetup& setup,
                     const FrameSettings& settings);

}  // namespace ipuemu
