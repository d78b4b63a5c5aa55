#pragma once

#include <functional>
#include <memory>

#include "camera/scene/scene.h"

namespace ipuemu {

/// Decodes one picture of a film. Several threads may call it at once.
using PictureLoader = std::function<std::shared_ptr<const Picture>(size_t index)>;

/// A scene that shows `count` pictures in a loop, decodes one ahead and keeps only a few. The first
/// is decoded now and its error is thrown; a later one that fails is logged and shows as black.
std::shared_ptr<const Scene> film_scene(size_t count, SimTime period, PictureLoader load);

}  // namespace ipuemu
