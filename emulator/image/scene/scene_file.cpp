#include "image/scene/scene_file.h"

#include <algorithm>
#include <cctype>
#include <cstring>

#include "base/files.h"
#include "base/text.h"
#include "image/scene/film.h"
#include "image/scene/scene_input.h"

namespace ipuemu {
namespace {

constexpr SimTime folder_period = SimTime(1s) / 30;

std::shared_ptr<const Picture> decode(const SceneInput& input, uint64_t most_pixels) {
  if (input.format() == SceneInput::Format::y4m) throw input.error("is a video, not a picture");
  return input.format() == SceneInput::Format::png ? decode_png(input, most_pixels)
                                                   : decode_jpeg(input, most_pixels);
}

/// Finds a bad header or a cut-off file, mostly without the cost of decoding it.
void check_picture(const std::string& path) {
  const SceneInput input(path);
  const std::string end = input.peek(std::max<uint64_t>(input.size(), 8) - 8, 8);
  const bool ends_properly = end.starts_with("IEND") || end.ends_with("\xff\xd9");
  decode(input, ends_properly ? header_only : 1);
}

bool is_picture_name(const Path& path) {
  std::string extension = path.extension();
  for (char& letter : extension) {
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  }
  return !path.filename().string().starts_with('.') &&
         (extension == ".png" || extension == ".jpg" || extension == ".jpeg");
}

std::shared_ptr<const Scene> open_folder(const std::string& folder) {
  std::vector<std::string> paths;
  std::error_code problem;
  for (fs::directory_iterator entry(folder, problem), end; !problem && entry != end;
       entry.increment(problem)) {
    if (is_picture_name(entry->path())) paths.push_back(fs::absolute(entry->path()));
    if (paths.size() > scene_limits::film_pictures) {
      throw bad_input("scene '{}' is too long: the limit is {} pictures", folder,
                      scene_limits::film_pictures);
    }
  }
  if (problem) throw bad_input("scene '{}' cannot be read: {}", folder, problem.message());
  if (paths.empty()) throw bad_input("scene '{}' is a folder with no .png or .jpg files", folder);
  std::ranges::sort(paths, [](const std::string& a, const std::string& b) {
    return strverscmp(a.c_str(), b.c_str()) < 0;
  });
  for (const std::string& path : paths) check_picture(path);
  const size_t count = paths.size();
  return film_scene(count, folder_period, [paths = std::move(paths)](size_t index) {
    return decode(SceneInput(paths[index]), scene_limits::kept_film_pixels);
  });
}

std::shared_ptr<const Scene> open_scene(const std::string& name_or_path) {
  std::error_code ignored;
  const fs::file_status status = fs::status(name_or_path, ignored);
  if (fs::is_directory(status)) return open_folder(name_or_path);
  if (!fs::exists(status) && name_or_path.find_first_of("./") == std::string::npos) {
    throw bad_input("{}", unknown_name("scene", name_or_path, names_of(built_in_scenes())));
  }
  SceneInput input(name_or_path);
  if (input.format() == SceneInput::Format::y4m) return open_y4m(std::move(input));
  return still_scene(decode(input, scene_limits::kept_still_pixels));
}

/// The deleter of a loaded scene: it owns the scene, and std::get_deleter() finds it again.
struct SceneSource {
  std::shared_ptr<const Scene> scene;
  std::string source;

  void operator()(const Scene* /*owned*/) { scene.reset(); }
};

}  // namespace

std::shared_ptr<const Scene> load_scene(const std::string& name_or_path) {
  SceneSource loaded{built_in_scene(name_or_path), name_or_path};
  if (!loaded.scene) loaded = {open_scene(name_or_path), fs::absolute(name_or_path)};
  const Scene* scene = loaded.scene.get();
  return {scene, std::move(loaded)};
}

std::string scene_source(const std::shared_ptr<const Scene>& scene) {
  const auto* loaded = std::get_deleter<SceneSource>(scene);
  return loaded != nullptr ? loaded->source : std::string(default_scene);
}

}  // namespace ipuemu
