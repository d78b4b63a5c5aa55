#pragma once

// The parts of the scenario parser that its files share.

#include "base/json/reader.h"
#include "testing/scenario/scenario.h"

namespace ipuemu {

JsonObject scenario_object(const JsonValue& root);
/// The steps of an array, with repeats and includes written out, less those that are only for
/// another generation.
std::vector<Step> parse_steps(const JsonValue& array, std::string_view generation);

/// What a kind of step produces, and so what it can expect.
enum class Yields { nothing, log, error, status, frames, answers };
Expectation parse_expectation(const JsonValue& value, Yields yields);

inline constexpr int64_t count_limit = 1'000'000;

template <class Number>
void read_count(const JsonObject& object, const char* key, Number& target, int64_t least,
                int64_t most = count_limit) {
  if (const auto value = object.find(key))
    target = static_cast<Number>(value->integer(least, most));
}

/// The elements of an array, or the value itself: one pattern needs no brackets.
std::vector<JsonValue> one_or_many(const std::optional<JsonValue>& value);
std::string parse_name(const JsonValue& value);
std::vector<std::string> parse_names(const std::optional<JsonValue>& value);
Pattern parse_pattern(const JsonValue& value);
std::vector<Pattern> parse_patterns(const std::optional<JsonValue>& value);
Range parse_range(const JsonValue& value);
/// A range, which may be relative to the mark under `mark_key`.
Measurement parse_measurement(const std::string& name, const JsonValue& value,
                              const std::string& mark_key);
void parse_size(const JsonValue& value, uint32_t& width, uint32_t& height);
Duration parse_seconds(const JsonValue& value);
/// A path relative to the file that holds it.
std::string parse_path(const JsonValue& value);
/// The name of a built-in scene, or else a path.
std::string parse_scene(const JsonValue& value);

}  // namespace ipuemu
