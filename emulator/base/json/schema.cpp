#include "base/json/schema.h"

#include <regex.h>

#include "base/paths.h"

namespace ipuemu {
namespace {

/// In the order of JsonValue::Type.
constexpr std::array schema_types{"null", "boolean", "number", "string", "array", "object"};

std::string schema_type(const JsonValue& value) {
  return schema_types[static_cast<size_t>(value.type())];
}

JsonValue::Names keys_of(const std::optional<JsonValue>& object) {
  JsonValue::Names keys;
  if (!object) return keys;
  for (const auto& [key, value] : object->members()) keys.push_back(key);
  return keys;
}

/// The schemas keep to what POSIX and ECMAScript read alike; <regex> is slow to compile.
bool fits_pattern(const std::string& text, const std::string& pattern) {
  regex_t compiled;
  if (regcomp(&compiled, pattern.c_str(), REG_EXTENDED | REG_NOSUB) != 0) {
    throw failure("a schema has the bad pattern {}", pattern);
  }
  const bool fits = regexec(&compiled, text.c_str(), 0, nullptr, 0) == 0;
  regfree(&compiled);
  return fits;
}

}  // namespace

JsonSchema::JsonSchema(const std::string& file)
    : root_(read_json_file(data_dir() / "scenarios" / file)) {}

JsonValue JsonSchema::check(const JsonValue& root) const {
  check_value(check_only(root, "version"), root_);
  return root;
}

JsonValue JsonSchema::check_only(const JsonValue& root, std::string_view key) const {
  const JsonValue rules = root_.at("properties");
  JsonValue::Names keys = keys_of(rules);
  std::erase_if(keys,
                [](const std::string& name) { return name == "version" || name == "$schema"; });
  root.versioned_object(rules.at("version").at("const").integer(), keys);
  check_value(root.at(key), rules.at(key));
  return root;
}

/// The rule's own, or that of the one definition that it builds on.
std::optional<JsonValue> JsonSchema::keyword(const JsonValue& rule, std::string_view name) const {
  if (std::optional<JsonValue> own = rule.find(name)) return own;
  if (const auto base = rule.find("allOf")) return keyword(base->array(1, 1)[0], name);
  const auto reference = rule.find("$ref");
  if (!reference) return std::nullopt;
  return keyword(root_.at("definitions").at(split(reference->string(), '/').back()), name);
}

/// The first of its types; empty if it has none.
std::string JsonSchema::type_of(const JsonValue& rule) const {
  if (const auto type = keyword(rule, "type")) return one_or_many(*type)[0].string();
  const auto choices = keyword(rule, "enum");
  return choices ? schema_type(choices->array()[0]) : "";
}

void JsonSchema::check_value(const JsonValue& value, const JsonValue& rule) const {
  const auto limit = [&](const char* name, auto otherwise) {
    if (const auto given = keyword(rule, name)) store(*given, otherwise);
    return otherwise;
  };
  const auto need = [&](bool holds) {
    if (!holds) value.ask_for(limit("title", std::string("some text")));
  };
  const std::string type = type_of(rule);
  if (const auto choices = keyword(rule, "enum"); choices && type == "string") {
    value.one_of(limit("enum", JsonValue::Names()));
  } else if (choices) {
    need(std::ranges::count(limit("enum", std::vector<int64_t>()), value.whole()) != 0);
  } else if (type == "boolean") {
    value.boolean();
  } else if (type == "integer") {
    value.integer(limit("minimum", INT64_MIN), limit("maximum", INT64_MAX));
  } else if (type == "number") {
    value.number(limit("minimum", -DBL_MAX), limit("maximum", DBL_MAX));
  } else if (type == "string") {
    const auto pattern = keyword(rule, "pattern");
    need(value.string().size() >= limit("minLength", size_t{0}) &&
         value.string().size() <= limit("maxLength", SIZE_MAX) &&
         (!pattern || fits_pattern(value.string(), pattern->string())));
  } else if (type == "array") {
    for (const JsonValue& item :
         value.array(limit("minItems", size_t{0}), limit("maxItems", SIZE_MAX))) {
      check_value(item, *keyword(rule, "items"));
    }
  } else if (type == "object") {
    check_object(value, rule);
  } else if (const auto any = keyword(rule, "anyOf")) {
    // The forms differ in type. A value that has none of them is held to the first.
    const std::vector<JsonValue> forms = any->array();
    const auto form = std::ranges::find_if(
        forms, [&](const JsonValue& one) { return type_of(one) == schema_type(value); });
    check_value(value, form != forms.end() ? *form : forms[0]);
  }
}

void JsonSchema::check_object(const JsonValue& object, const JsonValue& rule) const {
  const auto rules = keyword(rule, "properties");
  const auto others = keyword(rule, "additionalProperties");
  const auto companions = keyword(rule, "dependencies");
  if (others && others->is_boolean()) object.object(keys_of(rules));
  for (const auto& [key, value] : object.members()) {
    if (const auto own = rules ? rules->find(key) : others) check_value(value, *own);
    const auto needed = companions ? companions->find(key) : std::nullopt;
    for (const JsonValue& other : needed ? needed->array() : std::vector<JsonValue>()) {
      if (!object.find(other.string()))
        throw bad_value(value, "this goes only with {}", other.text());
    }
  }
  if (const auto required = keyword(rule, "required")) {
    for (const JsonValue& key : required->array()) object.at(key.string());
  }
}

std::vector<JsonValue> one_or_many(const JsonValue& value) {
  return value.is_array() ? value.array() : std::vector{value};
}

}  // namespace ipuemu
