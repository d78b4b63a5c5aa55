#include "machine/hardware/fault_spec.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <set>
#include <span>

#include "base/error.h"
#include "base/text.h"

namespace ipuemu {
namespace {

template <class Number>
std::optional<Number> parse_whole(std::string_view text) {
  const bool hex = text.starts_with("0x");
  if (hex) text.remove_prefix(2);
  Number value{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value, hex ? 16 : 10);
  if (error != std::errc() || end != text.end()) return std::nullopt;
  return value;
}

/// Leaves what follows the number in `text`.
std::optional<double> take_real(std::string_view& text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc() || !std::isfinite(value) || value < 0) return std::nullopt;
  text = {end, text.end()};
  return value;
}

std::optional<SimTime> parse_time(std::string_view text) {
  const std::optional<double> value = take_real(text);
  const double unit = text == "s" ? 1e9 : text == "ms" ? 1e6 : text == "us" ? 1e3 : 0;
  if (!value || unit == 0 || *value * unit > 1e9 * seconds(24h)) return std::nullopt;
  return SimTime(std::llround(*value * unit));
}

/// Returns what the value should have been; null if it is fine.
const char* set_option(FaultSpec& spec, std::string_view key, std::string_view value) {
  if (key == "device") {
    spec.device = value;
    return value.empty() ? "a camera's name" : nullptr;
  }
  if (key == "nth") {
    spec.nth = parse_whole<uint64_t>(value).value_or(0);
    return spec.nth == 0 ? "a whole number from 1" : nullptr;
  }
  if (key == "frame") {
    const auto frame = parse_whole<uint32_t>(value);
    spec.frame = FrameNumber{frame.value_or(0)};
    return frame ? nullptr : "a frame number from 0";
  }
  if (key == "after") {
    spec.after = parse_time(value);
    return spec.after ? nullptr : "a time of up to a day, such as 1.5s, 20ms or 100us";
  }
  if (key == "probability") {
    spec.probability = take_real(value).value_or(0);
    return value.empty() && spec.probability > 0 && spec.probability <= 1
               ? nullptr
               : "a number above 0, up to 1";
  }
  if (key == "times") {
    spec.times = parse_whole<uint64_t>(value);
    return value == "always" || spec.times > 0 ? nullptr : "a whole number from 1, or `always`";
  }
  spec.value = parse_whole<uint32_t>(value);
  return spec.value ? nullptr : "a 32-bit number, such as 100 or 0xd20";
}

}  // namespace

FaultSpec parse_fault_spec(std::string_view text) {
  const std::vector<std::string> keys{"device",      "nth",   "frame", "after",
                                      "probability", "times", "value"};
  const std::vector<std::string> parts = split(text, ',');
  if (parts.empty() || parts[0].find('=') != std::string::npos) {
    throw bad_input("fault '{}' must start with a name (see `ipuemu list faults`)", text);
  }
  FaultSpec spec{.name = std::string(trim(parts[0]))};
  std::set<std::string, std::less<>> seen;
  for (const std::string_view part : std::span(parts).subspan(1)) {
    const size_t equals = part.find('=');
    const std::string_view key = trim(part.substr(0, equals));
    if (std::find(keys.begin(), keys.end(), key) == keys.end()) {
      throw bad_input("fault '{}': {}", text, unknown_name("setting", key, keys));
    }
    if (!seen.emplace(key).second) throw bad_input("fault '{}' sets {} twice", text, key);
    const std::string_view value = equals == part.npos ? "" : trim(part.substr(equals + 1));
    if (const char* wanted = set_option(spec, key, value)) {
      throw bad_input("fault '{}': {} must be {}", text, key, wanted);
    }
  }
  if (seen.contains("probability") && !seen.contains("times")) spec.times.reset();
  return spec;
}

std::string to_string(const FaultSpec& spec) {
  std::string text = spec.name;
  if (!spec.device.empty()) text += ",device=" + spec.device;
  if (spec.nth != 1) text += fmt::format(",nth={}", spec.nth);
  if (spec.frame) text += fmt::format(",frame={}", to_number(*spec.frame));
  if (spec.after) text += fmt::format(",after={}s", seconds(*spec.after));
  const bool by_chance = spec.probability != 1;
  if (by_chance) text += fmt::format(",probability={}", spec.probability);
  if (spec.times && (by_chance || spec.times != 1)) text += fmt::format(",times={}", *spec.times);
  if (!spec.times && !by_chance) text += ",times=always";
  if (spec.value) text += fmt::format(",value={:#x}", *spec.value);
  return text;
}

}  // namespace ipuemu
