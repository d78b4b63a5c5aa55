#include "tuning/tuning.h"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <set>

#include "platform/system.h"

namespace ipuemu::hal {
namespace {

using Json = nlohmann::json;

constexpr int tuning_version = 1;
constexpr size_t largest_file = 256 << 10;
constexpr int deepest_nesting = 8;
constexpr uint32_t largest_side = 8192;

std::string short_number(double value) {
  std::array<char, 32> text{};
  std::snprintf(text.data(), text.size(), "%g", value);
  return text.data();
}

/// A value that knows its place in the file.
class Entry {
 public:
  Entry(const Json& value, std::string path) : value_(value), path_(std::move(path)) {}

  Error error(const std::string& problem) const {
    return illegal(path_.empty() ? problem : path_ + ": " + problem);
  }

  Entry only(std::initializer_list<std::string_view> keys) const {
    if (!value_.is_object()) throw error("this must be an object");
    for (const auto& [key, member] : value_.items()) {
      if (std::ranges::count(keys, key) == 0) throw error("unknown key \"" + key + "\"");
    }
    return *this;
  }

  bool has(const std::string& key) const { return value_.contains(key); }

  Entry operator[](const std::string& key) const {
    if (!has(key)) throw error("the key \"" + key + "\" is missing");
    return {value_.at(key), path_.empty() ? key : path_ + "." + key};
  }

  std::vector<Entry> list(size_t least, size_t most) const {
    if (!value_.is_array() || value_.size() < least || value_.size() > most) {
      throw error("this must be a list of " + std::to_string(least) +
                  (least == most ? "" : " to " + std::to_string(most)));
    }
    std::vector<Entry> elements;
    for (const Json& element : value_) {
      elements.emplace_back(element, path_ + "[" + std::to_string(elements.size()) + "]");
    }
    return elements;
  }

  template <class Number = float>
  Number number(double least, double most) const {
    constexpr bool whole = std::is_integral_v<Number>;
    const double value = value_.is_number() ? value_.get<double>() : std::nan("");
    if (!(value >= least && value <= most) || (whole && value != std::floor(value))) {
      throw error(std::string("this must be a ") + (whole ? "whole " : "") + "number from " +
                  short_number(least) + " to " + short_number(most));
    }
    return static_cast<Number>(value);
  }

  template <size_t Count>
  std::array<float, Count> numbers(double least, double most) const {
    std::array<float, Count> values{};
    std::ranges::transform(list(Count, Count), values.begin(),
                           [&](const Entry& element) { return element.number(least, most); });
    return values;
  }

  Size size() const {
    const std::vector<Entry> sides = list(2, 2);
    const Size size{sides[0].number<uint32_t>(64, largest_side),
                    sides[1].number<uint32_t>(64, largest_side)};
    if ((size.width | size.height) % 2 != 0) throw error("both sides must be even");
    return size;
  }

 private:
  const Json& value_;
  std::string path_;
};

ModeTuning parse_mode(const Entry& entry, Size array) {
  entry.only(
      {"size", "binning", "top", "max_fps", "pixel_rate", "line_time_ns", "exposure_offset"});
  ModeTuning tuned;
  SensorMode& mode = tuned.mode;
  mode.size = entry["size"].size();
  const uint32_t binning = entry.has("binning") ? entry["binning"].number<uint32_t>(1, 8) : 1;
  const Size shown{mode.size.width * binning, mode.size.height * binning};
  if (shown.width > array.width || shown.height > array.height) {
    throw entry.error("this mode is larger than the pixel array");
  }
  const uint32_t spare_lines = array.height - shown.height;
  mode.view = {(array.width - shown.width) / 2,
               entry.has("top") ? entry["top"].number<uint32_t>(0, spare_lines) : spare_lines / 2,
               shown.width, shown.height};
  mode.max_fps = entry["max_fps"].number(1, 1000);
  if (entry.has("pixel_rate")) tuned.pixel_rate = entry["pixel_rate"].number<int64_t>(1, 1e11);
  if (entry.has("line_time_ns")) tuned.line_time_ns = entry["line_time_ns"].number(100, 1e6);
  if (entry.has("exposure_offset")) {
    tuned.exposure_offset = entry["exposure_offset"].number<int32_t>(0, 32);
  }
  return tuned;
}

void parse_sensor(const Entry& sensor, Tuning& tuning) {
  sensor.only({"pixel_array", "black_level", "shot_noise", "read_noise", "analogue_unity",
               "digital_unity", "max_gain", "exposure_margin", "delays", "modes"});
  AlgorithmTuning& out = tuning.algorithms;
  out.pixel_array = sensor["pixel_array"].size();
  out.black_level = sensor["black_level"].number<uint32_t>(0, 511);
  out.shot_noise = sensor["shot_noise"].number(0, 0.1);
  out.read_noise = sensor["read_noise"].number(0, 0.01);
  out.analogue_unity = sensor["analogue_unity"].number<int32_t>(1, 65536);
  out.digital_unity = sensor["digital_unity"].number<int32_t>(1, 65536);
  out.max_gain = sensor["max_gain"].number(1, 256);
  out.exposure_margin = sensor["exposure_margin"].number<int32_t>(0, 32);
  const Entry delays = sensor["delays"].only({"blanking", "exposure", "gain", "lens"});
  const auto delay = [&](const char* key) { return delays[key].number<int32_t>(1, 4); };
  tuning.delays = {delay("blanking"), delay("exposure"), delay("gain"), delay("gain"),
                   delay("lens")};
  for (const Entry& mode : sensor["modes"].list(1, 64)) {
    tuning.modes.push_back(parse_mode(mode, out.pixel_array));
  }
}

void parse_illuminants(const Entry& list, AlgorithmTuning& out) {
  for (const Entry& entry : list.list(2, AlgorithmTuning::most_illuminants)) {
    entry.only({"kelvin", "red", "blue", "matrix"});
    const Illuminant light{entry["kelvin"].number(1000, 40000), entry["red"].number(0.07, 8),
                           entry["blue"].number(0.07, 8), entry["matrix"].numbers<9>(-7.9, 7.9)};
    if (out.illuminant_count > 0) {
      const Illuminant& warmer = out.illuminants[out.illuminant_count - 1];
      if (light.kelvin <= warmer.kelvin || light.blue / light.red <= warmer.blue / warmer.red) {
        throw entry.error("each light must have more kelvin, and be bluer, than the one before");
      }
    }
    out.illuminants[out.illuminant_count++] = light;
  }
}

Tuning parse_root(const Entry& root) {
  // The version comes first, so that a newer file is not blamed for its new keys.
  const int version = root["version"].number<int>(0, 1e6);
  if (version != tuning_version) {
    throw root.error("this is version " + std::to_string(version) + ", and the HAL reads version " +
                     std::to_string(tuning_version));
  }
  root.only({"version", "sensor", "exposure", "illuminants", "shading", "tone", "detail", "lens"});
  Tuning tuning;
  AlgorithmTuning& out = tuning.algorithms;
  parse_sensor(root["sensor"], tuning);
  const Entry exposure = root["exposure"].only({"target_level", "gain_before_slowing"});
  out.target_level = exposure["target_level"].number(0.02, 0.35);
  out.gain_before_slowing = exposure["gain_before_slowing"].number(1, 256);
  parse_illuminants(root["illuminants"], out);
  out.corner_response =
      root["shading"].only({"corner_response"})["corner_response"].numbers<3>(0.15, 1);
  out.max_shadow_gain = root["tone"].only({"max_shadow_gain"})["max_shadow_gain"].number(1, 7.9);
  const Entry detail = root["detail"].only({"denoise", "sharpen"});
  out.denoise = detail["denoise"].number(0, 4);
  out.sharpen = detail["sharpen"].number(0, 4);
  if (root.has("lens")) {
    const Entry lens = root["lens"].only({"infinity", "steps_per_dioptre", "max_dioptres"});
    out.lens_infinity = lens["infinity"].number(0, 65535);
    out.lens_steps_per_dioptre = lens["steps_per_dioptre"].number(1, 65535);
    out.max_dioptres = lens["max_dioptres"].number(1, 100);
  }
  return tuning;
}

Json parse_text(std::string_view text) {
  if (text.size() > largest_file) throw illegal("a tuning file has at most 256 KiB");
  if (text.find('\0') != std::string_view::npos) {
    throw illegal("this is UTF-16 or binary; save it as UTF-8");
  }
  std::vector<std::set<std::string>> keys;
  const auto check = [&](int depth, Json::parse_event_t event, Json& parsed) {
    if (depth > deepest_nesting) throw illegal("values nest more than 8 deep");
    if (event == Json::parse_event_t::object_start) keys.emplace_back();
    if (event == Json::parse_event_t::object_end) keys.pop_back();
    if (event == Json::parse_event_t::key &&
        !keys.back().insert(parsed.get<std::string>()).second) {
      throw illegal("the key " + parsed.dump() + " appears twice");
    }
    return true;
  };
  try {
    return Json::parse(text, check, true, true);
  } catch (const Json::exception& error) {
    const std::string message = error.what();
    throw illegal(message.substr(message.find("] ") + 2));
  }
}

}  // namespace

Tuning parse_tuning(std::string_view text, const std::string& name) {
  try {
    return parse_root({parse_text(text), ""});
  } catch (const Error& error) {
    throw illegal(name + ": " + error.what());
  }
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
