#include "vm/capture/hal_values.h"

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "base/numbers.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "image/scene/scene_input.h"

namespace ipuemu {
namespace {

using hal::Settings;

struct NumberSetting {
  std::string_view name;
  double least;
  double most;
  void (*apply)(Settings&, float);
};

hal::ExposureSettings& manual_exposure(Settings& settings) {
  settings.exposure.automatic = false;
  return settings.exposure;
}

hal::WhiteBalanceSettings& manual_balance(Settings& settings) {
  settings.white_balance.automatic = false;
  return settings.white_balance;
}

constexpr std::array<NumberSetting, 11> number_settings{{
    {"exposure_ms", 0.001, 10'000,
     [](Settings& s, float v) {
       manual_exposure(s).time = hal::Nanoseconds(std::llround(v * 1e6));
     }},
    {"gain", 1, 1024, [](Settings& s, float v) { manual_exposure(s).gain = v; }},
    {"compensation", -4, 4, [](Settings& s, float v) { s.exposure.compensation = v; }},
    {"min_fps", 0.1, 1000,
     [](Settings& s, float v) {
       s.exposure.min_fps = v;
       s.exposure.max_fps = std::max(s.exposure.max_fps, v);
     }},
    {"max_fps", 0.1, 1000,
     [](Settings& s, float v) {
       s.exposure.max_fps = v;
       s.exposure.min_fps = std::min(s.exposure.min_fps, v);
     }},
    {"temperature", 1000, 40'000, [](Settings& s, float v) { manual_balance(s).kelvin = v; }},
    {"red_gain", 0.0625, 16, [](Settings& s, float v) { manual_balance(s).red_gain = v; }},
    {"blue_gain", 0.0625, 16, [](Settings& s, float v) { manual_balance(s).blue_gain = v; }},
    {"dioptres", 0, 100,
     [](Settings& s, float v) { s.focus = {hal::FocusMode::manual, hal::FocusTrigger::none, v}; }},
    {"jpeg_quality", 1, 100,
     [](Settings& s, float v) { s.jpeg_quality = static_cast<uint32_t>(v); }},
    {"jpeg_orientation", 0, 270,
     [](Settings& s, float v) { s.jpeg_orientation = static_cast<uint32_t>(v); }},
}};

struct WordSetting {
  std::string name;
  std::vector<std::string> words;
  void (*apply)(Settings&, uint8_t word);
};

template <class Loop>
void set_loop(Loop& loop, uint8_t word) {
  loop.automatic = word != 0;
  loop.locked = word == 2;
}

const std::vector<WordSetting>& word_settings() {
  static const std::vector<WordSetting> all{
      {"exposure",
       {"manual", "auto", "locked"},
       [](Settings& s, uint8_t w) { set_loop(s.exposure, w); }},
      {"white_balance",
       {"manual", "auto", "locked"},
       [](Settings& s, uint8_t w) { set_loop(s.white_balance, w); }},
      {"antibanding",
       {"off", "50hz", "60hz", "auto"},
       [](Settings& s, uint8_t w) { s.exposure.antibanding = hal::Antibanding{w}; }},
      {"focus",
       {"manual", "triggered", "continuous"},
       [](Settings& s, uint8_t w) { s.focus.mode = hal::FocusMode{w}; }},
      {"focus_trigger",
       {"none", "start", "cancel"},
       [](Settings& s, uint8_t w) { s.focus.trigger = hal::FocusTrigger{w}; }},
  };
  return all;
}

std::vector<std::string> hal_setting_names() {
  std::vector<std::string> names{"crop"};
  for (const NumberSetting& setting : number_settings) names.emplace_back(setting.name);
  for (const WordSetting& setting : word_settings()) names.push_back(setting.name);
  return names;
}

double in_milliseconds(hal::Nanoseconds time) { return static_cast<double>(time.count()) / 1e6; }

/// One colour of each pixel, as a sensor would take it, so that measure() can judge it.
template <class Sample>
FrameStatistics measure_as_mosaic(hal::Size size, const FrameRegion& region, Sample sample) {
  std::vector<uint16_t> mosaic(size_t{size.width} * size.height);
  for (uint32_t y = 0; y < size.height; ++y) sample(y, &mosaic[size_t{y} * size.width]);
  Calibration no_black_level;
  no_black_level.array.black_level = 0;
  return measure({size.width,
                  size.height,
                  2 * size.width,
                  "RG16",
                  {reinterpret_cast<const uint8_t*>(mosaic.data()), 2 * mosaic.size()}},
                 region, no_black_level);
}

FrameStatistics measure_jpeg(const HalPicture& picture, const FrameRegion& region) {
  const PrivateDir folder;
  write_file(folder / "still.jpg", std::as_bytes(std::span(picture.bytes)));
  const auto decoded =
      decode_jpeg(SceneInput(folder / "still.jpg"), scene_limits::kept_still_pixels);
  const hal::Size size{decoded->width() & ~1U, decoded->height() & ~1U};
  return measure_as_mosaic(size, region, [&](uint32_t y, uint16_t* out) {
    for (uint32_t x = 0; x < size.width; ++x) out[x] = decoded->row(x % 2 + y % 2, y)[x];
  });
}

}  // namespace

void apply_hal_setting(Settings& settings, const std::string& name, const std::string& value) {
  if (name == "crop") {
    const auto [left, top, size] = parse_crop(value, 0, 65535);
    settings.crop = {left, top, size.width, size.height};
    return;
  }
  for (const NumberSetting& setting : number_settings) {
    if (setting.name != name) continue;
    return setting.apply(settings,
                         static_cast<float>(parse_number(value, setting.least, setting.most)));
  }
  for (const WordSetting& setting : word_settings()) {
    if (setting.name != name) continue;
    return setting.apply(settings,
                         static_cast<uint8_t>(index_of_name("value", value, setting.words)));
  }
  throw bad_input("{}", unknown_name("setting", name, hal_setting_names()));
}

std::map<std::string, double> hal_numbers(const HalFrame& frame) {
  std::map<std::string, double> numbers;
  if (const auto& used = frame.captured) {
    numbers = {{"exposure_ms", in_milliseconds(used->exposure)},
               {"frame_ms", in_milliseconds(used->frame_duration)},
               {"gain", used->gain},
               {"mains_hz", used->mains_hz},
               {"red_gain", used->red_gain},
               {"blue_gain", used->blue_gain},
               {"temperature", used->kelvin},
               {"dioptres", used->dioptres}};
  }
  if (const auto& used = frame.processed) {
    numbers.insert({{"crop_left", used->crop.left},
                    {"crop_top", used->crop.top},
                    {"crop_width", used->crop.width},
                    {"crop_height", used->crop.height},
                    {"shadow_gain", used->shadow_gain},
                    {"mean_level", used->mean_level}});
  }
  return numbers;
}

const std::map<std::string, std::vector<std::string>>& hal_state_names() {
  static const std::vector<std::string> loop{"inactive", "searching", "converged", "locked"};
  static const std::map<std::string, std::vector<std::string>> names{
      {"exposure_state", loop},
      {"white_balance_state", loop},
      {"focus_state",
       {"inactive", "passive_scan", "passive_focused", "passive_unfocused", "active_scan",
        "focused_locked", "not_focused_locked"}}};
  return names;
}

std::map<std::string, std::string> hal_states(const HalFrame& frame) {
  std::map<std::string, std::string> states;
  if (!frame.captured) return states;
  const auto add = [&](const std::string& key, auto state) {
    const std::vector<std::string>& names = hal_state_names().at(key);
    const auto index = static_cast<size_t>(state);
    states[key] = index < names.size() ? names[index] : "unknown";
  };
  add("exposure_state", frame.captured->exposure_state);
  add("white_balance_state", frame.captured->white_balance_state);
  add("focus_state", frame.captured->focus_state);
  return states;
}

FrameStatistics measure_linear(const HalPicture& picture, const FrameRegion& region) {
  const FrameView view = picture.view();
  if (view.fourcc == "JPEG") return measure_jpeg(picture, region);
  if (is_bayer(view.fourcc)) return measure(view, region);
  const FrameReader reader(view);
  const std::span<const uint16_t> linear = srgb_to_linear();
  std::vector<uint16_t> line(reader.samples_per_line());
  return measure_as_mosaic(picture.format.size, region, [&](uint32_t y, uint16_t* out) {
    reader.read(y, line);
    for (uint32_t x = 0; x < view.width; ++x) out[x] = linear[line[3 * x + x % 2 + y % 2] * 257];
  });
}

}  // namespace ipuemu
