#pragma once

#include "image/frame/frame_view.h"

namespace ipuemu {

/// A part of a frame, in shares of its width and height.
struct FrameRegion {
  double left = 0;
  double top = 0;
  double width = 1;
  double height = 1;
};

/// Levels are above black, as shares of the range from black to the largest code.
struct FrameStatistics {
  PerChannel mean{};
  double level = 0;      ///< The mean of all samples.
  double saturated = 0;  ///< The share of samples at the largest code.
  /// The standard deviation of green's noise, from the differences between neighbours. Edges and
  /// defects hardly move it.
  double noise = 0;
  /// Green's contrast between neighbouring 4x4 blocks, relative to its mean. It peaks in focus.
  double sharpness = 0;
  /// The standard deviation of the lines' means, relative to their mean. On the flat field it
  /// measures flicker; lens shading alone gives about 0.04.
  double banding = 0;
};

FrameStatistics measure(const FrameView& frame, const FrameRegion& region = {},
                        const Calibration& calibration = {});

}  // namespace ipuemu
