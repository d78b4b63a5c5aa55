#pragma once

// The steps that use the camera HAL.

#include "testing/scenario/step_parser.h"

namespace ipuemu {

Action parse_configure(const JsonValue& value, const JsonObject& step);
Action parse_request(const JsonValue& value, const JsonObject& step);
/// The keys "errors" and "results".
void parse_answer_keys(const JsonObject& object, Expectation& expect);

}  // namespace ipuemu
