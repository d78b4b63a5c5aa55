#include "testing/scenario/step_parser.h"

#include <algorithm>

#include "base/files.h"
#include "base/input_files.h"
#include "base/numbers.h"
#include "camera/scene/stage.h"

namespace ipuemu {
namespace {

constexpr size_t step_limit = 2000;
constexpr unsigned include_limit = 4;

template <class Kind, uint32_t DefaultFrames>
Action parse_capture(const JsonValue& value, const JsonValue& /*step*/) {
  FrameSize size;
  read_key(value, "size", size);
  Kind capture;
  CaptureRequest& request = capture.request;
  request = {.width = size.width,
             .height = size.height,
             .smallest_size = size.width == 0,
             .frames = DefaultFrames};
  read_key(value, "camera", capture.camera);
  read_key(value, "frames", request.frames);
  read_key(value, "buffers", request.buffers);
  read_key(value, "cycles", request.cycles);
  read_key(value, "stream", request.stream);
  read_milliseconds(value, "frame_timeout", request.frame_timeout_ms);
  if (const auto format = value.find("format")) request.fourcc = parse_fourcc(format->string());
  if (const auto controls = value.find("controls")) {
    for (const auto& [name, setting] : controls->members())
      request.controls.push_back({name, setting.integer()});
  }
  return capture;
}

Action parse_inject(const JsonValue& name, const JsonValue& step) {
  FaultSpec fault{.name = name.string()};
  read_key(step, "device", fault.device);
  read_key(step, "nth", fault.nth);
  read_key(step, "frame", fault.frame);
  read_key(step, "probability", fault.probability);
  read_key(step, "value", fault.value);
  std::optional<Duration> after;
  read_key(step, "after", after);
  fault.after = after;
  // "always" is no whole number.
  if (const auto times = step.find("times")) fault.times = times->whole();
  action::Inject inject{fault};
  read_key(step, "optional", inject.optional);
  return inject;
}

Action parse_set_scene(const JsonValue& value, const JsonValue& /*step*/) {
  action::SetScene change;
  if (const auto name = value.is_string() ? value : value.find("name"))
    change.scene = parse_scene(*name);
  if (value.is_string()) return change;
  read_key(value, "brightness", change.brightness);
  read_key(value, "temperature", change.temperature);
  read_key(value, "distance", change.distance);
  read_key(value, "flicker", change.flicker);
  return change;
}

Action parse_wait(const JsonValue& value, const JsonValue& /*step*/) {
  action::Wait wait;
  read_key(value, "seconds", wait.time);
  read_key(value, "frames", wait.frames);
  return wait;
}

Action parse_run(const JsonValue& value, const JsonValue& /*step*/) {
  std::vector<std::string> lines;
  store(value, lines);
  return action::Run{join(lines, "\n")};
}

template <class Kind>
Action parse_empty(const JsonValue& /*value*/, const JsonValue& /*step*/) {
  return Kind{};
}

/// One name, or `{}` for the default.
template <class Kind>
Action parse_named(const JsonValue& value, const JsonValue& /*step*/) {
  return Kind{value.is_string() ? value.string() : ""};
}

struct StepKind {
  std::string key;
  Yields yields;
  Action (*parse)(const JsonValue& value, const JsonValue& step);
};

const std::vector<StepKind>& step_kinds() {
  static const std::vector<StepKind> kinds{
      {"boot", Yields::log, parse_empty<action::Boot>},
      {"reboot", Yields::log, parse_empty<action::Reboot>},
      {"suspend", Yields::error, parse_empty<action::Suspend>},
      {"unload", Yields::error, parse_empty<action::Unload>},
      {"load", Yields::error, parse_empty<action::Load>},
      {"reload", Yields::error, parse_empty<action::Reload>},
      {"reset", Yields::error, parse_empty<action::FunctionReset>},
      {"unbind", Yields::error, parse_named<action::Unbind>},
      {"bind", Yields::error, parse_named<action::Bind>},
      {"capture", Yields::frames, parse_capture<action::Capture, 1>},
      {"start", Yields::error, parse_capture<action::Start, 0>},
      {"finish", Yields::frames, parse_named<action::Finish>},
      {"kill", Yields::log, parse_empty<action::Kill>},
      {"wait", Yields::log, parse_wait},
      {"run", Yields::status, parse_run},
      {"inject", Yields::nothing, parse_inject},
      {"clear", Yields::nothing, parse_named<action::Clear>},
      {"scene", Yields::nothing, parse_set_scene},
      {"configure", Yields::error, parse_configure},
      {"request", Yields::answers, parse_request},
      {"close", Yields::log, parse_empty<action::Close>},
  };
  return kinds;
}

/// The step's kind; none if it only expects or marks.
const StepKind* find_kind(const JsonValue& value) {
  const StepKind* found = nullptr;
  for (const StepKind& kind : step_kinds()) {
    if (!value.find(kind.key)) continue;
    if (found != nullptr) {
      throw bad_value(value, R"(a step does one thing; give "{}" and "{}" a step each)", found->key,
                      kind.key);
    }
    found = &kind;
  }
  return found;
}

std::string make_label(const JsonValue& value, const StepKind* kind) {
  if (kind == nullptr) return "expect";
  std::string label = kind->key;
  for (const auto& [key, member] : value.members()) {
    if (key == "expect" || key == "mark" || key == "only" || member.text() == "{}") continue;
    label += (key == kind->key ? " " : " " + key + "=") +
             (member.is_string() ? member.string() : member.text());
  }
  return label;
}

Step parse_step(const JsonValue& value, const StepKind* kind, const std::string& number) {
  if (value.members().empty())
    throw bad_value(value, R"(this step is empty; try {{"capture": {{}}}})");

  Step step{number, make_label(value, kind), value.where(), {}, {}, {}};
  if (kind != nullptr) step.action = kind->parse(value.at(kind->key), value);
  if (const auto expect = value.find("expect")) {
    step.expect = parse_expectation(*expect, kind != nullptr ? kind->yields : Yields::log);
  }
  read_key(value, "mark", step.mark);
  return step;
}

void append_steps(const JsonValue& array, const std::string& prefix, unsigned includes,
                  std::string_view generation, std::vector<Step>& steps);

void append_rounds(const JsonValue& loop, const std::string& number, unsigned includes,
                   std::string_view generation, std::vector<Step>& steps) {
  loop.object({"repeat", "until_steady", "steps", "only"});
  action::Gauge gauge{number, {}};
  if (const auto counters = loop.find("until_steady")) {
    for (const auto& [name, tolerance] : counters->members())
      gauge.tolerances[name] = tolerance.integer();
    if (gauge.tolerances.empty())
      counters->refuse(R"(name a counter, such as "isys.mapped-pages")");
  }
  std::vector<size_t> gauges;
  const auto measure = [&](const std::string& suffix) {
    if (gauge.tolerances.empty()) return;
    gauge.is_first = gauges.empty();
    gauges.push_back(steps.size());
    steps.push_back({number + suffix, "until_steady", loop.where(), gauge, {}, {}});
  };
  measure("[0]");
  const int64_t rounds = loop.at("repeat").integer();
  for (int64_t round = 1; round <= rounds; ++round) {
    append_steps(loop.at("steps"), fmt::format("{}[{}].", number, round), includes, generation,
                 steps);
    measure(round == rounds ? "" : fmt::format("[{}]", round));
  }
  for (const size_t index : gauges)
    std::get<action::Gauge>(steps[index].action).steps_left = steps.size() - index - 1;
}

void append_steps(const JsonValue& array, const std::string& prefix, unsigned includes,
                  std::string_view generation, std::vector<Step>& steps) {
  size_t index = 0;
  for (const JsonValue& value : array.array()) {
    const std::string number = prefix + std::to_string(++index);
    const StepKind* kind = find_kind(value);
    const size_t before = steps.size();
    if (value.find("repeat")) {
      append_rounds(value, number, includes, generation, steps);
    } else if (value.find("include")) {
      const JsonValue file = value.object({"include", "only"}).at("include");
      if (includes == include_limit) {
        throw bad_value(file, "includes nest at most {} deep; does a file include itself?",
                        include_limit);
      }
      if (!fs::exists(parse_path(file)))
        throw bad_value(file, "there is no file {}", parse_path(file));
      protect_input(parse_path(file));
      const JsonValue included =
          scenario_schema().check_only(read_json_file(parse_path(file)), "steps");
      append_steps(included.at("steps"), number + ".", includes + 1, generation, steps);
    } else if (steps.size() >= step_limit) {
      throw bad_value(value, R"(a scenario has at most {} steps; use a capture's "cycles")",
                      step_limit);
    } else {
      steps.push_back(parse_step(value, kind, number));
    }
    if (const auto only = value.find("only"); only && only->string() != generation)
      steps.resize(before);
  }
}

}  // namespace

std::vector<Step> parse_steps(const JsonValue& array, std::string_view generation) {
  std::vector<Step> steps;
  append_steps(array, "", 0, generation, steps);
  return steps;
}

void store(const JsonValue& value, FrameSize& size) {
  const std::optional<FrameSize> given = size_in(value.string());
  if (!given) value.ask_for("a smaller size");
  size = *given;
}

void store(const JsonValue& value, Duration& duration) {
  duration = std::chrono::round<Duration>(std::chrono::duration<double>(value.number()));
}

void read_milliseconds(const JsonValue& object, const char* key, uint32_t& target) {
  Duration duration(target);
  read_key(object, key, duration);
  target = static_cast<uint32_t>(duration.count());
}

std::string parse_path(const JsonValue& value) {
  return (Path(value.file()).parent_path() / value.string()).string();
}

std::string parse_scene(const JsonValue& value) {
  const std::vector<std::string> names = names_of(built_in_scenes());
  if (std::ranges::count(names, value.string()) > 0) return value.string();
  const Path path = fs::absolute(parse_path(value));
  protect_input(path);
  if (fs::exists(path)) return path.string();
  throw bad_value(value, "there is no file {}, and it is an {}", path.string(),
                  unknown_name("scene", value.string(), names));
}

}  // namespace ipuemu
