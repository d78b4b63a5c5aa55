#pragma once

// A sensor's tuning file as data. docs/hal.md describes each key.

#include <string_view>

#include "platform/devices.h"

namespace ipuemu::hal {

/// How the sensor sees one light.
struct Illuminant {
  float kelvin = 0;
  float red = 0;  ///< Of white, against green.
  float blue = 0;
  std::array<float, 9> matrix{};
};

/// The part that the 3A process gets. It is plain data.
struct AlgorithmTuning {
  static constexpr size_t most_illuminants = 16;

  Size pixel_array;
  uint32_t black_level = 0;
  float shot_noise = 0;  ///< As shares of the white level, at unity gain.
  float read_noise = 0;

  int32_t analogue_unity = 0;
  int32_t digital_unity = 0;
  float max_gain = 0;
  int32_t exposure_margin = 0;  ///< Lines between the longest exposure and the frame's length.

  float target_level = 0;
  float gain_before_slowing = 0;

  std::array<Illuminant, most_illuminants> illuminants{};  ///< Warmest first.
  uint32_t illuminant_count = 0;

  std::array<float, 3> corner_response{};  ///< Red, green and blue, against the array's centre.
  float max_shadow_gain = 0;
  float denoise = 0;
  float sharpen = 0;

  float lens_infinity = 0;  ///< A lens position.
  float lens_steps_per_dioptre = 0;
  float max_dioptres = 0;
};

struct ModeTuning {
  SensorMode mode;
  int64_t pixel_rate = 0;       ///< If not 0, the entry is only for a driver that reports this.
  double line_time_ns = 0;      ///< If not 0, it overrides what the driver implies.
  int32_t exposure_offset = 0;  ///< Lines that the driver takes off the exposure.
};

struct Tuning {
  AlgorithmTuning algorithms;
  /// A write made after frame N has started first shows in frame N + delay.
  ControlValues delays{};
  std::vector<ModeTuning> modes;
};

/// Throws Error with `name`, the key and the cause.
Tuning parse_tuning(std::string_view text, const std::string& name);
Tuning load_tuning(const std::string& path);

}  // namespace ipuemu::hal
