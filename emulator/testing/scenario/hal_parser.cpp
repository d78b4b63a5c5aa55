#include "testing/scenario/hal_parser.h"

#include <algorithm>

#include "testing/scenario/hal_judge.h"
#include "vm/capture/hal_values.h"

namespace ipuemu {
namespace {

JsonValue::Names output_stream_names() {
  return {hal_stream_names.begin(), hal_stream_names.end() - 1};
}

HalStream parse_stream(const JsonValue& value) {
  return static_cast<HalStream>(value.one_of(output_stream_names()));
}

uint32_t parse_stream_set(const JsonValue& value) {
  uint32_t streams = 0;
  for (const JsonValue& name : one_or_many(value)) streams |= hal_stream_bit(parse_stream(name));
  return streams;
}

HalShot parse_shot(const JsonValue& value) {
  JsonValue::Names keys = hal_setting_names();
  keys.insert(keys.end(), {"streams", "times"});
  const JsonObject object = value.object(keys);
  HalShot shot;
  if (const auto streams = object.find("streams")) shot.streams = parse_stream_set(*streams);
  read_count(object, "times", shot.times, 1);
  for (const auto& [name, setting] : value.members()) {
    if (name == "streams" || name == "times") continue;
    const std::string text = hal_setting_is_number(name)
                                 ? fmt::format("{}", setting.number(-1e9, 1e9))
                                 : setting.string();
    try {
      apply_hal_setting(shot.settings, name, text);
    } catch (const Error& error) {
      throw setting.error("{}", error.what());
    }
  }
  return shot;
}

FrameRegion parse_region(const JsonValue& value) {
  const std::vector<JsonValue> parts = value.array(4, 4);
  const FrameRegion region{parts[0].number(0, 1), parts[1].number(0, 1), parts[2].number(0, 1),
                           parts[3].number(0, 1)};
  if (region.width == 0 || region.height == 0 ||
      std::max(region.left + region.width, region.top + region.height) > 1.000001) {
    throw value.error(
        "a region is [left, top, width, height], in shares of the picture and inside it");
  }
  return region;
}

ResultRule parse_result_rule(const JsonValue& value) {
  const JsonValue::Names measures = hal_measure_names();
  JsonValue::Names keys{"from", "to", "every", "stream", "region", "monotonic"};
  keys.insert(keys.end(), measures.begin(), measures.end());
  for (const auto& [state, names] : hal_state_names()) keys.push_back(state);
  const JsonObject object = value.object(keys);

  ResultRule rule;
  read_count(object, "from", rule.from, 0);
  read_count(object, "to", rule.to, rule.from);
  read_count(object, "every", rule.every, 1);
  if (const auto stream = object.find("stream")) rule.stream = parse_stream(*stream);
  if (const auto region = object.find("region")) rule.region = parse_region(*region);
  if (const auto name = object.find("monotonic")) rule.monotonic = measures[name->one_of(measures)];
  for (const auto& [key, wanted] : value.members()) {
    if (std::ranges::count(measures, key) > 0) {
      rule.values.push_back(parse_measurement(key, wanted, "ratio_to"));
    } else if (hal_state_names().contains(key)) {
      const JsonValue::Names& names = hal_state_names().at(key);
      rule.states.emplace_back(key, names[wanted.one_of(names)]);
    }
  }
  if (rule.values.empty() && rule.states.empty() && rule.monotonic.empty()) {
    throw value.error(R"(this expects nothing; add a value such as "level")");
  }
  return rule;
}

}  // namespace

Action parse_configure(const JsonValue& value, const JsonObject& /*step*/) {
  const JsonObject object =
      value.object({"camera", "preview", "video", "still", "raw", "frame_timeout"});
  action::Configure configure;
  HalConfiguration& streams = configure.streams;
  if (const auto camera = object.find("camera")) configure.camera = parse_name(*camera);
  for (size_t index = 0; const std::string& name : output_stream_names()) {
    hal::Size& size = streams.sizes[index++];
    const auto wanted = object.find(name);
    if (wanted && name == "raw" && wanted->is_boolean()) {
      streams.raw_follows_mode = wanted->boolean();
    } else if (wanted) {
      parse_size(*wanted, size.width, size.height);
    }
  }
  if (const auto timeout = object.find("frame_timeout")) {
    streams.timeout_ms = static_cast<uint32_t>(parse_seconds(*timeout).count());
  }
  return configure;
}

Action parse_request(const JsonValue& value, const JsonObject& /*step*/) {
  const JsonObject object = value.object({"camera", "frames", "settings", "in_flight",
                                          "flush_after", "stall_from", "delay", "reprocess"});
  action::Request request;
  if (const auto cameras = object.find("camera")) {
    request.cameras = parse_names(cameras);
    for (const std::string& name : request.cameras) {
      if (std::ranges::count(request.cameras, name) > 1)
        throw cameras->error("'{}' is named twice", name);
    }
  }
  HalBatch& batch = request.batch;
  read_count(object, "frames", batch.frames, 1);
  read_count(object, "in_flight", batch.in_flight, 1, most_hal_requests_in_flight);
  read_count(object, "flush_after", batch.flush_after, 1, batch.frames);
  read_count(object, "stall_from", batch.stall_from, 0);
  if (const auto delay = object.find("delay")) {
    batch.delay_ms = static_cast<uint32_t>(parse_seconds(*delay).count());
  }
  if (const auto reprocess = object.find("reprocess")) batch.reprocess = reprocess->boolean();
  if (const auto settings = object.find("settings")) {
    batch.shots.clear();
    for (const JsonValue& shot : one_or_many(settings)) batch.shots.push_back(parse_shot(shot));
    if (batch.shots.size() * request.cameras.size() > most_hal_shots) {
      throw settings->error("a step has at most {} sets of settings", most_hal_shots);
    }
  }
  return request;
}

void parse_answer_keys(const JsonObject& object, Expectation& expect) {
  if (const auto errors = object.find("errors")) {
    const JsonObject kinds = errors->object({hal_error_names.begin(), hal_error_names.end()});
    for (size_t kind = 0; kind < hal_error_names.size(); ++kind) {
      if (const auto count = kinds.find(hal_error_names[kind]))
        expect.errors[kind] = parse_range(*count);
    }
  }
  for (const JsonValue& rule : one_or_many(object.find("results"))) {
    expect.results.push_back(parse_result_rule(rule));
  }
}

}  // namespace ipuemu
