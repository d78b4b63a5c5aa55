#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "camera/scene/picture.h"
#include "core/types.h"

namespace ipuemu {

/// A rectangle of one colour that goes back and forth in front of the picture at a steady speed.
/// Lengths are in the picture's pixels.
struct Mover {
  double left = 0;  ///< At time 0.
  double top = 0;
  double width = 0;
  double height = 0;
  double travel = 0;  ///< How far right it goes before it turns.
  SimTime round_trip = 1s;
  LinearRgb colour{};

  double left_at(SimTime time) const;
  double pixels_per_second() const { return 2 * travel / seconds(round_trip); }
};

/// What stands in front of the cameras. Immutable, and safe to use from any thread.
class Scene {
 public:
  virtual ~Scene() = default;
  /// May read and decode a file, so it is not for the simulation's thread. Never null.
  virtual std::shared_ptr<const Picture> picture_at(SimTime time) const = 0;
  virtual std::span<const Mover> movers() const { return {}; }
  /// How long each picture of a film shows; zero for a still.
  virtual SimTime picture_period() const { return {}; }
  /// A film starts again after this many pictures.
  virtual size_t picture_count() const { return 1; }
};

std::shared_ptr<const Scene> still_scene(std::shared_ptr<const Picture> picture,
                                         std::vector<Mover> movers = {});

struct BuiltInScene {
  std::string_view name;
  std::string_view summary;
  std::shared_ptr<const Scene> (*make)();
};

constexpr std::string_view default_scene = "chart";

std::span<const BuiltInScene> built_in_scenes();
/// Null when no built-in scene has that name.
std::shared_ptr<const Scene> built_in_scene(std::string_view name);

}  // namespace ipuemu
