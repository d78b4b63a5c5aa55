#include <algorithm>

#include "base/text.h"
#include "testing/scenario/errno_name.h"
#include "testing/scenario/frame_judge.h"
#include "testing/scenario/hal_parser.h"

namespace ipuemu {
namespace {

constexpr double largest = 1e18;

Range parse_bounds(const JsonObject& object) {
  Range range;
  if (const auto value = object.find("min")) range.least = value->number(-largest, largest);
  if (const auto value = object.find("max")) range.most = value->number(-largest, largest);
  if (!object.find("min") && !object.find("max")) {
    throw object.value().error(R"(a range needs "min", "max" or both)");
  }
  if (range.least > range.most) throw object.value().error(R"("min" is above "max"; swap them)");
  return range;
}

std::vector<Measurement> parse_probes(const JsonValue& value) {
  std::vector<Measurement> probes;
  for (const auto& [key, wanted] : value.members()) {
    const size_t slash = key.find('/');
    probes.push_back(parse_measurement(key.substr(slash + 1), wanted, "since"));
    if (slash != std::string::npos) probes.back().device = key.substr(0, slash);
  }
  return probes;
}

std::vector<Measurement> parse_pixels(const JsonValue& value) {
  std::vector<Measurement> pixels;
  for (const auto& [key, wanted] : value.object(pixel_statistic_names()).value().members()) {
    pixels.push_back(parse_measurement(key, wanted, "ratio_to"));
  }
  return pixels;
}

std::vector<int> parse_errnos(const JsonValue& value) {
  std::vector<int> errnos;
  for (const JsonValue& element : one_or_many(value)) {
    const std::optional<int> number = errno_number(element.string());
    if (!number) throw element.error("{}", unknown_name("errno", element.string(), errno_names()));
    errnos.push_back(*number);
  }
  return errnos;
}

std::string parse_hash(const JsonValue& value) {
  const std::string& hash = value.string();
  if (hash.size() < 8 || hash.size() > 64 ||
      hash.find_first_not_of("0123456789abcdef") != std::string::npos) {
    throw value.error("a hash is the first 8 to 64 lower-case hexadecimal digits of a SHA-256");
  }
  return hash;
}

void parse_frame_keys(const JsonObject& object, Expectation& expect) {
  if (const auto value = object.find("frames")) expect.frames = parse_range(*value);
  if (const auto value = object.find("sequence")) {
    expect.sequence = SequenceRule(value->one_of({"consecutive", "increasing", "gaps", "any"}));
  }
  if (const auto value = object.find("frame_period_ms"))
    expect.frame_period_ms = parse_range(*value);
  if (const auto value = object.find("error_frames")) expect.error_frames = parse_range(*value);
  for (const JsonValue& hash : one_or_many(object.find("sha256"))) {
    expect.sha256.push_back(parse_hash(hash));
  }
  if (const auto value = object.find("same_frames_as")) expect.same_frames_as = parse_name(*value);
  if (const auto value = object.find("matches_scene")) expect.matches_scene = value->boolean();
  if (const auto value = object.find("pixels")) expect.pixels = parse_pixels(*value);
}

/// The keys of an expectation that only some steps can meet.
struct KeyGroup {
  JsonValue::Names keys;
  bool applies;
  const char* steps;
};

}  // namespace

Range parse_range(const JsonValue& value) {
  if (value.is_object()) return parse_bounds(value.object({"min", "max"}));
  const double exact = value.number(-largest, largest);
  return {exact, exact};
}

Measurement parse_measurement(const std::string& name, const JsonValue& value,
                              const std::string& mark_key) {
  if (!value.is_object()) return {name, "", parse_range(value), ""};
  const JsonObject object = value.object({"min", "max", mark_key});
  const auto mark = object.find(mark_key);
  return {name, "", parse_bounds(object), mark ? parse_name(*mark) : ""};
}

Expectation parse_expectation(const JsonValue& value, Yields yields) {
  const std::vector<KeyGroup> groups{
      {{"probes"}, true, ""},
      {{"log", "not_in_log", "allow_log", "checks", "allow_checks"},
       yields != Yields::nothing,
       R"(the next step, such as a "wait")"},
      {{"errno"},
       yields == Yields::error || yields >= Yields::frames,
       "a step that can be refused"},
      {{"status", "output"}, yields == Yields::status, R"(a "run" step)"},
      {{"frames", "sequence", "sha256", "same_frames_as", "matches_scene"},
       yields >= Yields::frames,
       R"(a "capture" or "finish" step, or a "request")"},
      {{"frame_period_ms", "error_frames", "pixels"},
       yields == Yields::frames,
       R"(a "capture" or "finish" step)"},
      {{"errors", "results"}, yields == Yields::answers, R"(a "request" step)"},
  };
  JsonValue::Names keys;
  for (const KeyGroup& group : groups)
    keys.insert(keys.end(), group.keys.begin(), group.keys.end());
  const JsonObject object = value.object(keys);
  for (const KeyGroup& group : groups) {
    for (const std::string& key : group.keys) {
      if (!group.applies && object.find(key)) {
        throw object.at(key).error("this step cannot meet it; move it to {}", group.steps);
      }
    }
  }

  Expectation expect;
  if (const auto errnos = object.find("errno")) expect.errnos = parse_errnos(*errnos);
  if (const auto status = object.find("status")) expect.status = parse_range(*status);
  expect.output = parse_patterns(object.find("output"));
  parse_frame_keys(object, expect);
  parse_answer_keys(object, expect);
  expect.log = parse_patterns(object.find("log"));
  expect.not_in_log = parse_patterns(object.find("not_in_log"));
  expect.checks = parse_names(object.find("checks"));
  expect.allowed = {parse_patterns(object.find("allow_log")),
                    parse_names(object.find("allow_checks"))};
  if (const auto probes = object.find("probes")) expect.probes = parse_probes(*probes);
  return expect;
}

}  // namespace ipuemu
