#pragma once

#include "tuning/tuning.h"

namespace ipuemu::hal {

/// Times are in seconds.
struct Exposure {
  double time = 0;
  double gain = 1;
  double frame_duration = 0;

  double total() const { return time * gain; }
};

inline double to_seconds(Nanoseconds time) { return static_cast<double>(time.count()) * 1e-9; }

/// Converts between physical units and the controls of one mode. It is plain data.
class SensorScale {
 public:
  SensorScale() = default;
  SensorScale(const AlgorithmTuning& tuning, const ModeTuning& mode, const ModeReport& report);

  double line_time() const { return line_time_; }
  bool has_lens() const { return max_dioptres_ > 0; }
  /// The longest exposure that fits a frame, or the sensor's nearest one.
  double longest_exposure(double frame_duration) const;

  /// The nearest that the sensor can do. The frame grows to hold the exposure.
  ControlValues controls(const Exposure& exposure, double dioptres = 0) const;
  int32_t lens_position_for(double dioptres) const;
  /// The nearest values that the drivers take unchanged.
  ControlValues legal(ControlValues values) const;

  Exposure exposure(const ControlValues& values) const;
  /// Fills in the exposure, gain, timing and lens position.
  void describe(const ControlValues& values, CaptureMetadata& metadata) const;

 private:
  int32_t blanking_for(double lines) const;

  std::array<ControlRange, control_count> ranges_{};
  double line_time_ = 0;
  int32_t height_ = 0;
  int32_t margin_ = 0;
  int32_t offset_ = 0;
  double analogue_unity_ = 1;
  double digital_unity_ = 1;
  double max_gain_ = 1;
  double lens_infinity_ = 0;
  double steps_per_dioptre_ = 1;
  double max_dioptres_ = 0;
};

}  // namespace ipuemu::hal
