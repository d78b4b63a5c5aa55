#include "machine/recording/stage_records.h"

#include <sys/mman.h>

#include <array>
#include <cstring>

#include "base/error.h"
#include "base/files.h"
#include "camera/scene/stage.h"
#include "image/scene/scene_file.h"

namespace ipuemu {
namespace {

constexpr uint64_t largest_kept_scene = 64U << 20;

using StageSettings = std::array<double, 5>;
static_assert(sizeof(Light) == 4 * sizeof(double), "a recording must hold every setting");

std::shared_ptr<const Scene> load_kept_scene(std::string_view contents) {
  const Fd file(memfd_create("scene", MFD_CLOEXEC));
  if (!file || !write_all(file.get(), contents)) {
    throw failure("cannot unpack the recorded scene: {}", last_error());
  }
  return load_scene(fmt::format("/proc/self/fd/{}", file.get()));
}

}  // namespace

Record scene_record(const Stage& stage) {
  const std::string source = scene_source(stage.scene);
  Record record{.kind = Record::Kind::scene, .data = source + '\0'};
  std::error_code is_no_file;
  if (source.starts_with('/') && fs::file_size(source, is_no_file) <= largest_kept_scene) {
    record.data += read_file(source, largest_kept_scene);
  }
  return record;
}

Record light_record(const Stage& stage) {
  const Light& light = stage.light;
  const StageSettings settings{light.brightness, light.kelvin, light.mains_hz, light.flicker_depth,
                               stage.distance};
  return {.kind = Record::Kind::light, .data = to_data(std::as_bytes(std::span(settings)))};
}

bool set_stage(Stage& stage, const Record& record) {
  if (record.kind == Record::Kind::scene) {
    const size_t end = record.data.find('\0');
    if (end == std::string::npos) return false;
    const std::string_view contents = std::string_view(record.data).substr(end + 1);
    stage.scene =
        contents.empty() ? load_scene(record.data.substr(0, end)) : load_kept_scene(contents);
    return true;
  }
  StageSettings settings{};
  if (record.data.size() != sizeof settings) return false;
  std::memcpy(settings.data(), record.data.data(), sizeof settings);
  const auto [brightness, kelvin, mains_hz, flicker_depth, distance] = settings;
  if (!Light::brightness_range.holds(brightness) || !Light::kelvin_range.holds(kelvin) ||
      !Light::mains_hz_range.holds(mains_hz) || !Light::flicker_depth_range.holds(flicker_depth) ||
      !Stage::distance_range.holds(distance)) {
    return false;
  }
  stage.light = {brightness, kelvin, mains_hz, flicker_depth};
  stage.distance = distance;
  return true;
}

}  // namespace ipuemu
