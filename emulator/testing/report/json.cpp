#include <nlohmann/json.hpp>

#include "testing/report/formats.h"
#include "testing/report/tested.h"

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
constexpr unsigned most_shards = 1000;

template <class Enum>
Enum from_name(const Json& json, Enum last) {
  for (int value = 0; value <= to_number(last); ++value) {
    if (name_of(Enum(value)) == json.get<std::string>()) return Enum(value);
  }
  throw std::invalid_argument("unknown name " + json.dump());
}

// Keys that version 1 gained later are left out when empty, and may be missing.
template <class Value>
void put_optional(Json& json, const char* key, const Value& value) {
  if (const Json held = value; held != Json(Value{})) json[key] = held;
}

template <class Value>
void get_optional(const Json& json, const char* key, Value& value) {
  if (json.contains(key)) json.at(key).get_to(value);
}

}  // namespace

void to_json(Json& json, Verdict verdict) { json = name_of(verdict); }
void from_json(const Json& json, Verdict& verdict) { verdict = from_name(json, Verdict::flaky); }
void to_json(Json& json, ProblemKind kind) { json = name_of(kind); }
void from_json(const Json& json, ProblemKind& kind) {
  kind = from_name(json, ProblemKind::emulator);
}

void to_json(Json& json, Change change) { json = name_of(change); }
void from_json(const Json& json, Change& change) { change = from_name(json, Change::flaky); }
void to_json(Json& json, ModuleState state) { json = name_of(state); }
void from_json(const Json& json, ModuleState& state) {
  state = from_name(json, ModuleState::bound);
}

void to_json(Json& json, const Problem& problem) {
  json = {{"kind", problem.kind},
          {"text", problem.text},
          {"step", problem.step},
          {"known_bug", problem.known_bug}};
  put_optional(json, "intermittent", problem.intermittent);
  put_optional(json, "change", problem.change);
}

void from_json(const Json& json, Problem& problem) {
  problem = {json.at("kind"), json.at("text"), json.at("step"), json.at("known_bug")};
  get_optional(json, "intermittent", problem.intermittent);
  get_optional(json, "change", problem.change);
}

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Shard, index, count)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(TestedModule, name, origin, sha256, changed, state)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(TestedPatch, title, sha256)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Provenance, ipuemu, kernel, profiles, patches, modules, notes)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(FrameSummary, sequence, timestamp_ns, sha256)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(StepResult, number, label, seconds, begin, end, frames,
                                   reproducible, picture_uri, kernel_log)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(TimelineEvent, time, lane, text, error)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(RegisterCoverage, block, name, reads, writes)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ScenarioResult, name, summary, machine, command, verdict,
                                   why_skipped, seconds, problems, fixed_bugs, steps, timeline,
                                   coverage)

std::string json_report(const SuiteResult& suite, Shard shard) {
  Json scenarios = suite;
  for (size_t i = 0; i < suite.size(); ++i) {
    Json& scenario = scenarios[i];
    scenario["headline"] = headline(suite[i]);
    put_optional(scenario, "notes", suite[i].notes);
    put_optional(scenario, "tested", suite[i].tested);
    put_optional(scenario, "baseline", suite[i].baseline);
    put_optional(scenario, "fixed_problems", suite[i].fixed_problems);
  }
  const auto text = [](const Json& json) {
    return json.dump(-1, ' ', false, Json::error_handler_t::replace);
  };
  // A JSON object would sort its keys, and what was tested must come first.
  return fmt::format("{{\"version\":{},\"tested\":{},\"shard\":{},\"scenarios\":{}}}\n",
                     format_version, text(tested_in(suite)), text(shard), text(scenarios));
}

StoredResults parse_json_report(std::string_view text, const std::string& origin) {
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
    StoredResults stored{scenarios.get<SuiteResult>()};
    for (size_t i = 0; ScenarioResult& result : stored.scenarios) {
      const Json& scenario = scenarios[i++];
      get_optional(scenario, "notes", result.notes);
      get_optional(scenario, "tested", result.tested);
      get_optional(scenario, "baseline", result.baseline);
      get_optional(scenario, "fixed_problems", result.fixed_problems);
    }
    get_optional(report, "shard", stored.shard);
    if (stored.shard.index - 1 >= stored.shard.count || stored.shard.count > most_shards) {
      throw std::invalid_argument("there is no such shard");
    }
    return stored;
  } catch (const std::exception& error) {
    throw bad_input("{} is not a results.json of this ipuemu: {:.200}", origin, error.what());
  }
}

}  // namespace ipuemu
