#include <nlohmann/json.hpp>

#include "testing/report/formats.h"

using Json = nlohmann::json;

template <>
struct nlohmann::adl_serializer<ipuemu::SimTime> {
  static void to_json(Json& json, ipuemu::SimTime time) { json = ipuemu::seconds(time); }
  static void from_json(const Json& json, ipuemu::SimTime& time) {
    constexpr double longest = 1e9;
    time = std::chrono::round<ipuemu::SimTime>(
        std::chrono::duration<double>(std::clamp(json.get<double>(), 0.0, longest)));
  }
};

namespace ipuemu {
namespace {

constexpr int format_version = 1;
constexpr int nesting_limit = 16;

template <class Enum>
Enum from_name(const Json& json, Enum last) {
  for (int value = 0; value <= to_number(last); ++value) {
    if (name_of(Enum(value)) == json.get<std::string>()) return Enum(value);
  }
  throw std::invalid_argument("unknown name " + json.dump());
}

}  // namespace

void to_json(Json& json, Verdict verdict) { json = name_of(verdict); }
void from_json(const Json& json, Verdict& verdict) { verdict = from_name(json, Verdict::skipped); }
void to_json(Json& json, ProblemKind kind) { json = name_of(kind); }
void from_json(const Json& json, ProblemKind& kind) {
  kind = from_name(json, ProblemKind::emulator);
}

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Problem, kind, text, step, known_bug)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(FrameSummary, sequence, timestamp_ns, sha256)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(StepResult, number, label, seconds, begin, end, frames,
                                   reproducible, picture_uri, kernel_log)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(TimelineEvent, time, lane, text, error)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(RegisterCoverage, block, name, reads, writes)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ScenarioResult, name, summary, machine, command, verdict,
                                   why_skipped, seconds, problems, fixed_bugs, steps, timeline,
                                   coverage)

std::string json_report(const SuiteResult& suite) {
  Json scenarios = suite;
  for (size_t i = 0; i < suite.size(); ++i) {
    scenarios[i]["headline"] = headline(suite[i]);
    if (!suite[i].notes.empty()) scenarios[i]["notes"] = suite[i].notes;
  }
  const Json report{{"version", format_version}, {"scenarios", std::move(scenarios)}};
  return report.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

SuiteResult parse_json_report(std::string_view text, const std::string& origin) {
  const auto limit_nesting = [](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    if (depth > nesting_limit) throw std::invalid_argument("it nests too deeply");
    return true;
  };
  try {
    const Json report = Json::parse(text, limit_nesting);
    if (report.at("version") != format_version) {
      throw std::invalid_argument(fmt::format("its version is not {}", format_version));
    }
    const Json& scenarios = report.at("scenarios");
    auto suite = scenarios.get<SuiteResult>();
    for (size_t i = 0; i < suite.size(); ++i)
      suite[i].notes = scenarios[i].value("notes", suite[i].notes);
    return suite;
  } catch (const std::exception& error) {
    throw bad_input("{} is not a results.json of this ipuemu: {:.200}", origin, error.what());
  }
}

}  // namespace ipuemu
