#pragma once

// What streams and settings are allowed, and the geometry that follows from them.

#include "algorithms/exchange.h"

namespace ipuemu::hal {

inline constexpr uint32_t max_zoom = 8;

/// The smallest mode that serves every stream with its whole field of view. Throws Error.
SensorMode choose_mode(const Characteristics& camera, const std::vector<Stream>& streams);

/// Of the NV12 picture that the ISP writes for a stream.
StreamLayout picture_layout(Size size);
StreamLayout stream_layout(const Stream& stream, const ModeReport& report);

/// The format of the raw frames, and the grids for shading and statistics.
ipu_isp_lbff_params lbff_geometry(const Characteristics& camera, Size size, uint32_t stride);

/// The nearest crop that the mode can show, in the frame's pixels.
Rect crop_in_frame(const SensorMode& mode, Rect wanted);
Rect crop_in_array(const SensorMode& mode, Rect in_frame);
/// The largest centred part of `area` that has the shape of `shape`.
Rect fit_shape(Rect area, Size shape);

/// Refuses values that make no sense. Those beyond the hardware's range are clamped later.
void check_settings(const Settings& settings);
/// Whatever `wanted` leaves automatic is as the original frame had it.
Settings reprocess_settings(Settings wanted, const CaptureMetadata& original);
Settings template_settings(const Characteristics& camera, RequestTemplate use);

}  // namespace ipuemu::hal
