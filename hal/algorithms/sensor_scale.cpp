#include "algorithms/sensor_scale.h"

#include <algorithm>
#include <cmath>

namespace ipuemu::hal {
namespace {

/// Rounds down to a step, so that a value that is legal stays as it is.
int32_t within(const ControlRange& range, double value) {
  const auto whole = static_cast<int32_t>(std::clamp<double>(value, range.least, range.most));
  return whole - (whole - range.least) % range.step;
}

Nanoseconds to_nanoseconds(double seconds) { return Nanoseconds(std::llround(seconds * 1e9)); }

}  // namespace

SensorScale::SensorScale(const AlgorithmTuning& tuning, const ModeTuning& mode,
                         const ModeReport& report)
    : ranges_(report.ranges),
      line_time_(mode.line_time_ns > 0
                     ? mode.line_time_ns * 1e-9
                     : report.line_length / static_cast<double>(report.pixel_rate)),
      height_(static_cast<int32_t>(mode.mode.size.height)),
      margin_(tuning.exposure_margin),
      offset_(mode.exposure_offset),
      analogue_unity_(tuning.analogue_unity),
      digital_unity_(tuning.digital_unity),
      max_gain_(tuning.max_gain),
      lens_infinity_(tuning.lens_infinity),
      steps_per_dioptre_(tuning.lens_steps_per_dioptre),
      max_dioptres_(report.ranges[lens_position].most > 0 ? tuning.max_dioptres : 0) {
  // The driver reported the exposure's range for one blanking only.
  ranges_[exposure_lines].least = std::max(ranges_[exposure_lines].least, offset_ + 1);
  ranges_[exposure_lines].most =
      height_ + within(ranges_[blanking], ranges_[blanking].most) - margin_;
}

int32_t SensorScale::blanking_for(double lines) const {
  return within(ranges_[blanking], lines - height_);
}

double SensorScale::longest_exposure(double frame_duration) const {
  return (height_ + blanking_for(frame_duration / line_time_) - margin_ - offset_) * line_time_;
}

ControlValues SensorScale::controls(const Exposure& exposure, double dioptres) const {
  ControlValues values{};
  values[exposure_lines] =
      within(ranges_[exposure_lines], std::round(exposure.time / line_time_) + offset_);
  values[blanking] =
      std::max(blanking_for(exposure.frame_duration / line_time_),
               blanking_for(values[exposure_lines] + margin_ + ranges_[blanking].step - 1));
  // Digital gain makes up what the analogue one's coarse steps leave over.
  const double gain = std::clamp(exposure.gain, 1.0, max_gain_);
  values[analogue_gain] = within(ranges_[analogue_gain], gain * analogue_unity_ + 1e-3);
  const double analogue = std::max(values[analogue_gain] / analogue_unity_, 1.0);
  const double rest = gain / analogue < 1.01 ? 1 : gain / analogue;
  values[digital_gain] = within(ranges_[digital_gain], std::round(rest * digital_unity_));
  values[lens_position] = lens_position_for(dioptres);
  return values;
}

int32_t SensorScale::lens_position_for(double dioptres) const {
  return within(
      ranges_[lens_position],
      std::round(lens_infinity_ + std::clamp(dioptres, 0.0, max_dioptres_) * steps_per_dioptre_));
}

ControlValues SensorScale::legal(ControlValues values) const {
  for (size_t control = 0; control < control_count; ++control) {
    values[control] = within(ranges_[control], values[control]);
  }
  values[exposure_lines] = std::min(values[exposure_lines], height_ + values[blanking] - margin_);
  return values;
}

Exposure SensorScale::exposure(const ControlValues& values) const {
  const auto gain = [&](Control control, double unity) {
    return ranges_[control].most > 0 ? values[control] / unity : 1;
  };
  return {(values[exposure_lines] - offset_) * line_time_,
          gain(analogue_gain, analogue_unity_) * gain(digital_gain, digital_unity_),
          (height_ + values[blanking]) * line_time_};
}

void SensorScale::describe(const ControlValues& values, CaptureMetadata& metadata) const {
  const Exposure used = exposure(values);
  metadata.exposure = to_nanoseconds(used.time);
  metadata.frame_duration = to_nanoseconds(used.frame_duration);
  metadata.readout = to_nanoseconds(height_ * line_time_);
  metadata.gain = static_cast<float>(used.gain);
  metadata.dioptres =
      has_lens() ? static_cast<float>((values[lens_position] - lens_infinity_) / steps_per_dioptre_)
                 : 0;
}

}  // namespace ipuemu::hal
