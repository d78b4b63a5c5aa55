#include "testing/scenario/step_parser.h"

#include <algorithm>
#include <charconv>

#include "base/files.h"
#include "base/text.h"
#include "camera/scene/stage.h"
#include "machine/board/platform.h"
#include "testing/scenario/hal_parser.h"

namespace ipuemu {
namespace {

constexpr size_t step_limit = 2000;
constexpr unsigned include_limit = 4;

uint32_t parse_fourcc(const JsonValue& value) {
  const std::string& text = value.string();
  if (text.size() != 4) throw value.error(R"(a format is four characters, such as "BA10")");
  uint32_t fourcc = 0;
  for (size_t i = 0; i < 4; ++i) fourcc |= uint32_t{static_cast<uint8_t>(text[i])} << (8 * i);
  return fourcc;
}

action::Capture parse_capture(const JsonValue& value, uint32_t default_frames) {
  const JsonObject object = value.object(
      {"camera", "size", "format", "frames", "buffers", "cycles", "controls", "frame_timeout"});
  action::Capture capture;
  CaptureRequest& request = capture.request;
  if (const auto camera = object.find("camera")) capture.camera = parse_name(*camera);
  if (const auto size = object.find("size")) parse_size(*size, request.width, request.height);
  request.smallest_size = request.width == 0;
  if (const auto format = object.find("format")) request.fourcc = parse_fourcc(*format);
  request.frames = default_frames;
  read_count(object, "frames", request.frames, 1);
  read_count(object, "buffers", request.buffers, 1, 32);
  read_count(object, "cycles", request.cycles, 1, 1000);
  if (const auto timeout = object.find("frame_timeout")) {
    request.frame_timeout_ms = static_cast<uint32_t>(parse_seconds(*timeout).count());
  }
  if (const auto controls = object.find("controls")) {
    for (const auto& [name, setting] : controls->members()) {
      request.controls.push_back({name, setting.integer(INT32_MIN, INT32_MAX)});
    }
  }
  return capture;
}

Action parse_inject(const JsonValue& name, const JsonObject& step) {
  FaultSpec fault{.name = parse_name(name)};
  if (const auto device = step.find("device")) fault.device = parse_name(*device);
  read_count(step, "nth", fault.nth, 1);
  if (const auto frame = step.find("frame"))
    fault.frame = FrameNumber(frame->integer(0, count_limit));
  if (const auto after = step.find("after")) fault.after = parse_seconds(*after);
  if (const auto chance = step.find("probability")) fault.probability = chance->number(0, 1);
  if (const auto times = step.find("times"); times && times->is_string()) {
    times->one_of({"always"});
    fault.times.reset();
  } else if (times) {
    fault.times = static_cast<uint64_t>(times->integer(1, count_limit));
  }
  if (const auto value = step.find("value"))
    fault.value = static_cast<uint32_t>(value->integer(0, UINT32_MAX));
  return action::Inject{fault};
}

Action parse_set_scene(const JsonValue& value, const JsonObject& /*step*/) {
  action::SetScene change;
  if (value.is_string()) {
    change.scene = parse_scene(value);
    return change;
  }
  const JsonObject object =
      value.object({"name", "brightness", "temperature", "distance", "flicker"});
  const auto read = [&](const char* key, SettingRange range) -> std::optional<double> {
    const auto setting = object.find(key);
    return setting ? std::optional(setting->number(range.least, range.most)) : std::nullopt;
  };
  if (const auto name = object.find("name")) change.scene = parse_scene(*name);
  change.brightness = read("brightness", Light::brightness_range);
  change.temperature = read("temperature", Light::kelvin_range);
  change.distance = read("distance", Stage::distance_range);
  change.flicker = read("flicker", Light::mains_hz_range);
  return change;
}

Action parse_wait(const JsonValue& value, const JsonObject& /*step*/) {
  const JsonObject object = value.object({"seconds", "frames"});
  action::Wait wait;
  if (const auto time = object.find("seconds")) wait.time = parse_seconds(*time);
  read_count(object, "frames", wait.frames, 1);
  return wait;
}

template <class Kind>
Action parse_empty(const JsonValue& value, const JsonObject& /*step*/) {
  value.object({});
  return Kind{};
}

template <class Kind>
Action parse_named(const JsonValue& value, const JsonObject& /*step*/) {
  return Kind{parse_name(value)};
}

/// One name, or `{}` for the default.
template <class Kind>
Action parse_named_or_empty(const JsonValue& value, const JsonObject& step) {
  return value.is_object() ? parse_empty<Kind>(value, step) : parse_named<Kind>(value, step);
}

struct StepKind {
  std::string key;
  Yields yields;
  Action (*parse)(const JsonValue& value, const JsonObject& step);
  JsonValue::Names further_keys{};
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
      {"capture", Yields::frames,
       [](const JsonValue& value, const JsonObject&) -> Action { return parse_capture(value, 1); }},
      {"start", Yields::error,
       [](const JsonValue& value, const JsonObject&) -> Action {
         return action::Start{parse_capture(value, 0)};
       }},
      {"finish", Yields::frames, parse_named_or_empty<action::Finish>},
      {"kill", Yields::log, parse_empty<action::Kill>},
      {"wait", Yields::log, parse_wait},
      {"run", Yields::status,
       [](const JsonValue& value, const JsonObject&) -> Action {
         return action::Run{join(parse_names(value), "\n")};
       }},
      {"inject",
       Yields::nothing,
       parse_inject,
       {"device", "nth", "frame", "after", "probability", "times", "value"}},
      {"clear", Yields::nothing, parse_named_or_empty<action::Clear>},
      {"scene", Yields::nothing, parse_set_scene},
      {"configure", Yields::error, parse_configure},
      {"request", Yields::answers, parse_request},
      {"close", Yields::log, parse_empty<action::Close>},
  };
  return kinds;
}

/// The step's kind; none if it only expects or marks.
const StepKind* find_kind(const JsonValue& value) {
  JsonValue::Names keys{"expect", "mark", "only", "repeat", "steps", "include"};
  for (const StepKind& kind : step_kinds()) {
    keys.push_back(kind.key);
    keys.insert(keys.end(), kind.further_keys.begin(), kind.further_keys.end());
  }
  const JsonObject object = value.object(keys);
  const StepKind* found = nullptr;
  for (const StepKind& kind : step_kinds()) {
    if (!object.find(kind.key)) continue;
    if (found != nullptr) {
      throw value.error(R"(a step does one thing; give "{}" and "{}" a step each)", found->key,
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
  JsonValue::Names keys = kind != nullptr ? kind->further_keys : JsonValue::Names{};
  keys.insert(keys.end(), {"expect", "mark", "only"});
  if (kind != nullptr) keys.push_back(kind->key);
  const JsonObject object = value.object(keys);
  if (value.members().empty()) throw value.error(R"(this step is empty; try {{"capture": {{}}}})");

  Step step{number, make_label(value, kind), value.where(), {}, {}, {}};
  if (kind != nullptr) step.action = kind->parse(object.at(kind->key), object);
  if (const auto expect = object.find("expect")) {
    step.expect = parse_expectation(*expect, kind != nullptr ? kind->yields : Yields::log);
  }
  if (step.as<action::Suspend>() && !step.expect.wants_failure()) {
    step.expect.allowed.log.push_back({said_at_every_resume});
  }
  if (const auto mark = object.find("mark")) step.mark = parse_name(*mark);
  return step;
}

bool has_key(const JsonValue& value, std::string_view key) {
  return std::ranges::any_of(value.members(),
                             [&](const auto& member) { return member.first == key; });
}

void append_steps(const JsonValue& array, const std::string& prefix, unsigned includes,
                  std::string_view generation, std::vector<Step>& steps) {
  size_t index = 0;
  for (const JsonValue& value : array.array(1)) {
    const std::string number = prefix + std::to_string(++index);
    const StepKind* kind = find_kind(value);
    const size_t before = steps.size();
    if (has_key(value, "repeat")) {
      const JsonObject object = value.object({"repeat", "steps", "only"});
      const int64_t rounds = object.at("repeat").integer(1, step_limit);
      for (int64_t round = 1; round <= rounds; ++round) {
        append_steps(object.at("steps"), fmt::format("{}[{}].", number, round), includes,
                     generation, steps);
      }
    } else if (has_key(value, "include")) {
      const JsonValue file = value.object({"include", "only"}).at("include");
      if (includes == include_limit) {
        throw file.error("includes nest at most {} deep; does a file include itself?",
                         include_limit);
      }
      if (!fs::exists(parse_path(file))) throw file.error("there is no file {}", parse_path(file));
      const JsonObject included = scenario_object(read_json_file(parse_path(file)));
      append_steps(included.at("steps"), number + ".", includes + 1, generation, steps);
    } else if (steps.size() == step_limit) {
      throw value.error(R"(a scenario has at most {} steps; use a capture's "cycles")", step_limit);
    } else {
      steps.push_back(parse_step(value, kind, number));
    }
    for (const auto& [key, only] : value.members()) {
      if (key == "only" && generations[only.one_of(generations)] != generation)
        steps.resize(before);
    }
  }
}

}  // namespace

std::vector<Step> parse_steps(const JsonValue& array, std::string_view generation) {
  std::vector<Step> steps;
  append_steps(array, "", 0, generation, steps);
  return steps;
}

std::vector<JsonValue> one_or_many(const std::optional<JsonValue>& value) {
  if (!value) return {};
  return value->is_array() ? value->array(1) : std::vector{*value};
}

std::string parse_name(const JsonValue& value) {
  if (value.string().empty()) throw value.error("this must not be empty");
  return value.string();
}

std::vector<std::string> parse_names(const std::optional<JsonValue>& value) {
  std::vector<std::string> names;
  for (const JsonValue& element : one_or_many(value)) names.push_back(parse_name(element));
  return names;
}

Pattern parse_pattern(const JsonValue& value) { return {parse_name(value)}; }

std::vector<Pattern> parse_patterns(const std::optional<JsonValue>& value) {
  std::vector<Pattern> patterns;
  for (const JsonValue& element : one_or_many(value)) patterns.push_back(parse_pattern(element));
  return patterns;
}

void parse_size(const JsonValue& value, uint32_t& width, uint32_t& height) {
  const std::string& text = value.string();
  const char* end = text.data() + text.size();
  const auto first = std::from_chars(text.data(), end, width);
  const bool valid = *first.ptr == 'x' && std::from_chars(first.ptr + 1, end, height).ptr == end;
  if (!valid || width == 0 || height == 0) {
    throw value.error(R"(write a size as "2104x1560")");
  }
}

Duration parse_seconds(const JsonValue& value) {
  return std::chrono::round<Duration>(std::chrono::duration<double>(value.number(0.001, 86400)));
}

std::string parse_path(const JsonValue& value) {
  return (Path(value.file()).parent_path() / parse_name(value)).string();
}

std::string parse_scene(const JsonValue& value) {
  std::vector<std::string> names;
  for (const BuiltInScene& scene : built_in_scenes()) names.emplace_back(scene.name);
  if (std::ranges::count(names, value.string()) > 0) return value.string();
  const Path path = fs::absolute(parse_path(value));
  if (fs::exists(path)) return path.string();
  throw value.error("there is no file {}, and it is an {}", path.string(),
                    unknown_name("scene", value.string(), names));
}

}  // namespace ipuemu
