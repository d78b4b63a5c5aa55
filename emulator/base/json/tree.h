#pragma once

#include "base/json/reader.h"

namespace ipuemu {

struct JsonNode {
  JsonValue::Type type = JsonValue::Type::null;
  size_t line = 1;
  std::string key;  ///< In the parent, if that is an object.
  /// A string's contents, or any other scalar as it is spelt.
  std::string text;
  double number = 0;
  std::optional<int64_t> whole;
  std::vector<JsonNode> children;
};

/// Throws Error (bad input).
JsonNode parse_json_tree(const std::string& text, const std::string& file);
std::string to_json_text(const JsonNode& node);

}  // namespace ipuemu
