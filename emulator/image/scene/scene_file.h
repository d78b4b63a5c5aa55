#pragma once

#include <memory>
#include <string>

#include "camera/scene/scene.h"

namespace ipuemu {

/// A built-in scene by name, or a PNG, a JPEG, a Y4M video or a folder of pictures by path. A name
/// wins over a file of that name. Throws bad_input.
std::shared_ptr<const Scene> load_scene(const std::string& name_or_path);
/// The name or the absolute path that load_scene() had it from. Any other is taken for the default.
std::string scene_source(const std::shared_ptr<const Scene>& scene);

}  // namespace ipuemu
