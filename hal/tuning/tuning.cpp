#include "tuning/tuning.h"

#include <cstdio>

#include "platform/system.h"
#include "util/json_parser.h"

namespace ipuemu::hal {
namespace {

constexpr int tuning_version = 1;
constexpr size_t largest_file = 256 << 10;
constexpr uint32_t largest_side = 8192;

template <size_t Count>
std::array<float, Count> numbers(const JsonValue& list, double least, double most) {
  std::array<float, Count> values{};
  std::ranges::transform(list.array(Count, Count), values.begin(),
                         [&](const JsonValue& value) { return value.number<float>(least, most); });
  return values;
}

Size even_size(const JsonValue& list) {
  const std::vector<JsonValue> sides = list.array(2, 2);
  const Size size{sides[0].integer<uint32_t>(64, largest_side),
                  sides[1].integer<uint32_t>(64, largest_side)};
  if ((size.width | size.height) % 2 != 0) list.refuse("both sides must be even");
  return size;
}

ModeTuning parse_mode(const JsonValue& entry, Size array) {
  entry.object(
      {"size", "binning", "top", "max_fps", "pixel_rate", "line_time_ns", "exposure_offset"});
  ModeTuning tuned;
  SensorMode& mode = tuned.mode;
  mode.size = even_size(entry.at("size"));
  const uint32_t binning = entry.find("binning") ? entry.at("binning").integer<uint32_t>(1, 8) : 1;
  const Size shown{mode.size.width * binning, mode.size.height * binning};
  if (shown.width > array.width || shown.height > array.height) {
    entry.refuse("this mode is larger than the pixel array");
  }
  const uint32_t spare_lines = array.height - shown.height;
  mode.view = {
      (array.width - shown.width) / 2,
      entry.find("top") ? entry.at("top").integer<uint32_t>(0, spare_lines) : spare_lines / 2,
      shown.width, shown.height};
  mode.max_fps = entry.at("max_fps").number<float>(1, 1000);
  if (entry.find("pixel_rate"))
    tuned.pixel_rate = entry.at("pixel_rate").integer(1, 100'000'000'000);
  if (entry.find("line_time_ns"))
    tuned.line_time_ns = entry.at("line_time_ns").number<float>(100, 1e6);
  if (entry.find("exposure_offset")) {
    tuned.exposure_offset = entry.at("exposure_offset").integer<int32_t>(0, 32);
  }
  return tuned;
}

void parse_sensor(const JsonValue& sensor, Tuning& tuning) {
  sensor.object({"pixel_array", "black_level", "shot_noise", "read_noise", "analogue_unity",
                 "digital_unity", "max_gain", "exposure_margin", "delays", "modes"});
  AlgorithmTuning& out = tuning.algorithms;
  out.pixel_array = even_size(sensor.at("pixel_array"));
  out.black_level = sensor.at("black_level").integer<uint32_t>(0, 511);
  out.shot_noise = sensor.at("shot_noise").number<float>(0, 0.1);
  out.read_noise = sensor.at("read_noise").number<float>(0, 0.01);
  out.analogue_unity = sensor.at("analogue_unity").integer<int32_t>(1, 65536);
  out.digital_unity = sensor.at("digital_unity").integer<int32_t>(1, 65536);
  out.max_gain = sensor.at("max_gain").number<float>(1, 256);
  out.exposure_margin = sensor.at("exposure_margin").integer<int32_t>(0, 32);
  const JsonValue delays = sensor.at("delays").object({"blanking", "exposure", "gain", "lens"});
  const auto delay = [&](const char* key) { return delays.at(key).integer<int32_t>(1, 4); };
  tuning.delays = {delay("blanking"), delay("exposure"), delay("gain"), delay("gain"),
                   delay("lens")};
  for (const JsonValue& mode : sensor.at("modes").array(1, 64)) {
    tuning.modes.push_back(parse_mode(mode, out.pixel_array));
  }
}

void parse_illuminants(const JsonValue& list, AlgorithmTuning& out) {
  for (const JsonValue& entry : list.array(2, AlgorithmTuning::most_illuminants)) {
    entry.object({"kelvin", "red", "blue", "matrix"});
    const Illuminant light{
        entry.at("kelvin").number<float>(1000, 40000), entry.at("red").number<float>(0.07, 8),
        entry.at("blue").number<float>(0.07, 8), numbers<9>(entry.at("matrix"), -7.9, 7.9)};
    if (out.illuminant_count > 0) {
      const Illuminant& warmer = out.illuminants[out.illuminant_count - 1];
      if (light.kelvin <= warmer.kelvin || light.blue / light.red <= warmer.blue / warmer.red) {
        entry.refuse("each light must have more kelvin, and be bluer, than the one before");
      }
    }
    out.illuminants[out.illuminant_count++] = light;
  }
}

Tuning parse_root(const JsonValue& root) {
  root.versioned_object(tuning_version,
                        {"sensor", "exposure", "illuminants", "shading", "tone", "detail", "lens"});
  Tuning tuning;
  AlgorithmTuning& out = tuning.algorithms;
  parse_sensor(root.at("sensor"), tuning);
  const JsonValue exposure = root.at("exposure").object({"target_level", "gain_before_slowing"});
  out.target_level = exposure.at("target_level").number<float>(0.02, 0.35);
  out.gain_before_slowing = exposure.at("gain_before_slowing").number<float>(1, 256);
  parse_illuminants(root.at("illuminants"), out);
  out.corner_response =
      numbers<3>(root.at("shading").object({"corner_response"}).at("corner_response"), 0.15, 1);
  out.max_shadow_gain =
      root.at("tone").object({"max_shadow_gain"}).at("max_shadow_gain").number<float>(1, 7.9);
  const JsonValue detail = root.at("detail").object({"denoise", "sharpen"});
  out.denoise = detail.at("denoise").number<float>(0, 4);
  out.sharpen = detail.at("sharpen").number<float>(0, 4);
  if (root.find("lens")) {
    const JsonValue lens =
        root.at("lens").object({"infinity", "steps_per_dioptre", "max_dioptres"});
    out.lens_infinity = lens.at("infinity").number<float>(0, 65535);
    out.lens_steps_per_dioptre = lens.at("steps_per_dioptre").number<float>(1, 65535);
    out.max_dioptres = lens.at("max_dioptres").number<float>(1, 100);
  }
  return tuning;
}

}  // namespace

Tuning parse_tuning(std::string_view text, const std::string& name) {
  if (text.size() > largest_file) throw illegal(name + ": a tuning file has at most 256 KiB");
  if (text.find('\0') != std::string_view::npos) {
    throw illegal(name + ": this is UTF-16 or binary; save it as UTF-8");
  }
  return parse_root(JsonParser::parse(std::string(text), name,
                                      [](const std::string& message) { throw illegal(message); }));
}

Tuning load_tuning(const std::string& path) {
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "re"), std::fclose);
  if (!file) throw system_failure("opening " + path);
  std::string text(largest_file + 1, '\0');
  text.resize(std::fread(text.data(), 1, text.size(), file.get()));
  if (std::ferror(file.get()) != 0) throw system_failure("reading " + path);
  return parse_tuning(text, path);
}

}  // namespace ipuemu::hal
