#pragma once

#include <memory>
#include <utility>

#include "camera/scene/scene.h"

namespace ipuemu {

/// The values that a setting accepts, both ends included.
struct SettingRange {
  double least;
  double most;

  constexpr bool holds(double value) const { return value >= least && value <= most; }
};

struct Light {
  static constexpr SettingRange brightness_range{0, 1024};
  static constexpr SettingRange kelvin_range{1800, 15000};
  static constexpr SettingRange mains_hz_range{0, 1000};
  static constexpr SettingRange flicker_depth_range{0, 1};

  double brightness = 1;  ///< Linear. At 1, the drivers' default exposure and gain suit the scene.
  double kelvin = 6500;
  double mains_hz = 0;         ///< The light ripples at twice this; 0 is steady light.
  double flicker_depth = 0.5;  ///< The ripple's amplitude, as a share of the mean.
};

/// The scene that every camera of a board looks at. Change it on the simulation's thread: a frame
/// keeps a copy of the stage as it was when the frame started.
struct Stage {
  static constexpr SettingRange distance_range{0.05, 1000};

  explicit Stage(std::shared_ptr<const Scene> shown = built_in_scene(default_scene))
      : scene(std::move(shown)) {}

  std::shared_ptr<const Scene> scene;
  Light light;
  /// In metres. It decides the focus alone: the scene always fills the pixel array. The default is
  /// sharp for a lens at rest.
  double distance = distance_range.most;
};

}  // namespace ipuemu
