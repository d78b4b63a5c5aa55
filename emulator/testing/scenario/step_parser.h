#pragma once

// The parts of the scenario parser that its files share. scenario.schema.json has checked the keys,
// types and ranges of every value that they get.

#include "base/json/schema.h"
#include "testing/scenario/scenario.h"

namespace ipuemu {

const JsonSchema& scenario_schema();
/// The steps of an array, with repeats and includes written out, less those that are only for
/// another generation.
std::vector<Step> parse_steps(const JsonValue& array, std::string_view generation);

/// What a kind of step produces, and so what it can expect.
enum class Yields { nothing, log, error, status, frames, answers };
Expectation parse_expectation(const JsonValue& value, Yields yields);
Action parse_configure(const JsonValue& value, const JsonValue& step);
Action parse_request(const JsonValue& value, const JsonValue& step);

void store(const JsonValue& value, Duration& duration);
void store(const JsonValue& value, Range& range);
void store(const JsonValue& value, ResultRule& rule);
void store(const JsonValue& value, HalShot& shot);
void store(const JsonValue& value, FrameSize& size);
/// The file gives seconds.
void read_milliseconds(const JsonValue& object, const char* key, uint32_t& target);

/// A range, which may be relative to the mark under `mark_key`.
Measurement parse_measurement(const std::string& name, const JsonValue& value,
                              const char* mark_key);
/// A path relative to the file that holds it.
std::string parse_path(const JsonValue& value);
/// The name of a built-in scene, or else a path.
std::string parse_scene(const JsonValue& value);

}  // namespace ipuemu
