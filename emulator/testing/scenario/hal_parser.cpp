// The steps that use the camera HAL.

#include <algorithm>

#include "testing/scenario/hal_judge.h"
#include "testing/scenario/step_parser.h"
#include "vm/capture/hal_values.h"

namespace ipuemu {
namespace {

HalStream parse_stream(const JsonValue& value) {
  return static_cast<HalStream>(value.one_of({hal_stream_names.begin(), hal_stream_names.end()}));
}

FrameRegion parse_region(const JsonValue& value) {
  const std::vector<JsonValue> parts = value.array();
  const FrameRegion region{parts[0].number(), parts[1].number(), parts[2].number(),
                           parts[3].number()};
  if (region.width == 0 || region.height == 0 ||
      std::max(region.left + region.width, region.top + region.height) > 1.000001) {
    throw bad_value(
        value, "a region is [left, top, width, height], in shares of the picture and inside it");
  }
  return region;
}

}  // namespace

void store(const JsonValue& value, HalShot& shot) {
  for (const auto& [name, setting] : value.members()) {
    if (name == "times") {
      store(setting, shot.times);
    } else if (name == "streams") {
      for (const JsonValue& stream : one_or_many(setting))
        shot.streams |= hal_stream_bit(parse_stream(stream));
    } else {
      try {
        apply_hal_setting(
            shot.settings, name,
            setting.is_string() ? setting.string() : fmt::format("{}", setting.number()));
      } catch (const Error& error) {
        setting.refuse(error.what());
      }
    }
  }
}

void store(const JsonValue& value, ResultRule& rule) {
  const JsonValue::Names measures = hal_measure_names();
  read_key(value, "from", rule.from);
  read_key(value, "to", rule.to);
  read_key(value, "every", rule.every);
  if (rule.to < rule.from) value.at("to").refuse(R"(this is before "from"; swap them)");
  if (const auto stream = value.find("stream")) rule.stream = parse_stream(*stream);
  if (const auto region = value.find("region")) rule.region = parse_region(*region);
  if (const auto name = value.find("monotonic")) rule.monotonic = measures[name->one_of(measures)];
  for (const auto& [key, wanted] : value.members()) {
    if (std::ranges::count(measures, key) > 0)
      rule.values.push_back(parse_measurement(key, wanted, "ratio_to"));
    if (hal_state_names().contains(key)) rule.states.emplace_back(key, wanted.string());
  }
  if (rule.values.empty() && rule.states.empty() && rule.monotonic.empty()) {
    value.refuse(R"(this expects nothing; add a value such as "level")");
  }
}

Action parse_configure(const JsonValue& value, const JsonValue& /*step*/) {
  action::Configure configure;
  HalConfiguration& streams = configure.streams;
  read_key(value, "camera", configure.camera);
  read_milliseconds(value, "frame_timeout", streams.timeout_ms);
  for (size_t stream = 0; stream < hal_stream_count; ++stream) {
    const auto wanted = value.find(hal_stream_names[stream]);
    if (wanted && wanted->is_boolean()) {
      streams.raw_follows_mode = wanted->boolean();
    } else if (wanted) {
      FrameSize size;
      store(*wanted, size);
      streams.sizes[stream] = {size.width, size.height};
    }
  }
  return configure;
}

Action parse_request(const JsonValue& value, const JsonValue& /*step*/) {
  action::Request request;
  HalBatch& batch = request.batch;
  read_key(value, "camera", request.cameras);
  read_key(value, "frames", batch.frames);
  read_key(value, "in_flight", batch.in_flight);
  read_key(value, "stall_from", batch.stall_from);
  read_key(value, "reprocess", batch.reprocess);
  read_key(value, "settings", batch.shots);
  read_milliseconds(value, "delay", batch.delay_ms);
  if (const auto answers = value.find("flush_after"))
    batch.flush_after = answers->integer<uint32_t>(1, batch.frames);
  for (const std::string& name : request.cameras) {
    if (std::ranges::count(request.cameras, name) > 1)
      throw bad_value(value.at("camera"), "'{}' is named twice", name);
  }
  if (batch.shots.size() * request.cameras.size() > most_hal_shots) {
    throw bad_value(value, "a step has at most {} sets of settings", most_hal_shots);
  }
  return request;
}

}  // namespace ipuemu
