#include "testing/scenario/errno_name.h"
#include "testing/scenario/hal_judge.h"
#include "testing/scenario/step_parser.h"

namespace ipuemu {
namespace {

std::vector<Measurement> parse_probes(const JsonValue& value) {
  std::vector<Measurement> probes;
  for (const auto& [key, wanted] : value.members()) {
    const size_t slash = key.find('/');
    probes.push_back(parse_measurement(key.substr(slash + 1), wanted, "since"));
    if (slash != std::string::npos) probes.back().device = key.substr(0, slash);
  }
  return probes;
}

std::vector<int> parse_errnos(const JsonValue& value) {
  const std::vector<std::string> names = errno_names();
  std::vector<int> errnos;
  for (const JsonValue& name : one_or_many(value))
    errnos.push_back(name.string() == errno_name(any_errno) ? any_errno
                                                            : static_cast<int>(name.one_of(names)));
  return errnos;
}

/// Some keys of an expectation can be met only by some steps.
void refuse_unmeetable(const JsonValue& expect, Yields yields) {
  const auto only_if = [&](bool applies, const char* steps, const JsonValue::Names& keys) {
    for (const std::string& key : keys) {
      if (applies || !expect.find(key)) continue;
      throw bad_value(expect.at(key), "this step cannot meet it; move it to {}", steps);
    }
  };
  only_if(yields != Yields::nothing, R"(the next step, such as a "wait")",
          {"log", "not_in_log", "allow_log", "checks", "allow_checks"});
  only_if(yields == Yields::error || yields >= Yields::frames, "a step that can be refused",
          {"errno"});
  only_if(yields == Yields::status, R"(a "run" step)", {"status", "output"});
  only_if(yields >= Yields::frames, R"(a "capture" or "finish" step, or a "request")",
          {"frames", "sequence", "sha256", "same_frames_as", "matches_scene"});
  only_if(yields == Yields::frames, R"(a "capture" or "finish" step)",
          {"frame_period_ms", "error_frames", "pixels", "pixels_sha256"});
  only_if(yields == Yields::answers, R"(a "request" step)", {"errors", "results"});
}

}  // namespace

void store(const JsonValue& value, Range& range) {
  if (!value.is_object()) {
    range.least = range.most = value.number();
    return;
  }
  if (!value.find("min") && !value.find("max"))
    value.refuse(R"(a range needs "min", "max" or both)");
  range = {};
  read_key(value, "min", range.least);
  read_key(value, "max", range.most);
  if (range.least > range.most) value.refuse(R"("min" is above "max"; swap them)");
}

Measurement parse_measurement(const std::string& name, const JsonValue& value,
                              const char* mark_key) {
  Measurement measurement{name, "", {}, ""};
  store(value, measurement.range);
  if (value.is_object()) read_key(value, mark_key, measurement.mark);
  return measurement;
}

Expectation parse_expectation(const JsonValue& value, Yields yields) {
  refuse_unmeetable(value, yields);
  Expectation expect;
  read_key(value, "status", expect.status);
  read_key(value, "output", expect.output);
  read_key(value, "frames", expect.frames);
  read_key(value, "frame_period_ms", expect.frame_period_ms);
  read_key(value, "error_frames", expect.error_frames);
  read_key(value, "sha256", expect.sha256);
  read_key(value, "pixels_sha256", expect.pixels_sha256);
  read_key(value, "same_frames_as", expect.same_frames_as);
  read_key(value, "matches_scene", expect.matches_scene);
  read_key(value, "results", expect.results);
  read_key(value, "log", expect.log);
  read_key(value, "not_in_log", expect.not_in_log);
  read_key(value, "checks", expect.checks);
  read_key(value, "allow_log", expect.allowed.log);
  read_key(value, "allow_checks", expect.allowed.checks);
  if (const auto rule = value.find("sequence")) {
    expect.sequence = SequenceRule(rule->one_of({"consecutive", "increasing", "gaps", "any"}));
  }
  if (const auto errnos = value.find("errno")) expect.errnos = parse_errnos(*errnos);
  if (const auto probes = value.find("probes")) expect.probes = parse_probes(*probes);
  if (const auto pixels = value.find("pixels")) {
    for (const auto& [name, wanted] : pixels->members())
      expect.pixels.push_back(parse_measurement(name, wanted, "ratio_to"));
  }
  if (const auto errors = value.find("errors")) {
    for (size_t kind = 0; kind < hal_error_names.size(); ++kind)
      read_key(*errors, hal_error_names[kind], expect.errors[kind]);
  }
  return expect;
}

}  // namespace ipuemu
