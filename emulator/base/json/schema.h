#pragma once

#include "base/json/reader.h"

namespace ipuemu {

/// A JSON schema as the one source of a format's keys, types and ranges. Rules that join several
/// values are left to the format's parser, which can say more about them.
///
/// As in every file, an integer may be a string in hexadecimal. A value that misses a pattern or a
/// list of numbers is told to be the rule's "title".
class JsonSchema {
 public:
  /// `file` is relative to the installed scenarios.
  explicit JsonSchema(const std::string& file);

  /// Each returns the file's root, or throws Error (bad input).
  JsonValue check(const JsonValue& root) const;
  /// Of the values, this checks only the version and the one under `key`.
  JsonValue check_only(const JsonValue& root, std::string_view key) const;

 private:
  std::optional<JsonValue> keyword(const JsonValue& rule, std::string_view name) const;
  std::string type_of(const JsonValue& rule) const;
  void check_value(const JsonValue& value, const JsonValue& rule) const;
  void check_object(const JsonValue& object, const JsonValue& rule) const;

  JsonValue root_;
};

/// The elements of an array, or the value itself: one pattern needs no brackets.
std::vector<JsonValue> one_or_many(const JsonValue& value);

/// Stores a value that a schema has checked. A format adds overloads for its own types.
template <class Scalar>
void store(const JsonValue& value, Scalar& target) {
  if constexpr (std::is_same_v<Scalar, bool>) {
    target = value.boolean();
  } else if constexpr (std::is_same_v<Scalar, std::string>) {
    target = value.string();
  } else if constexpr (std::is_floating_point_v<Scalar>) {
    target = value.number();
  } else {
    target = value.integer<Scalar>();
  }
}

template <class Value>
void store(const JsonValue& value, std::optional<Value>& target) {
  store(value, target.emplace());
}

template <class Element>
void store(const JsonValue& value, std::vector<Element>& target) {
  target.clear();
  for (const JsonValue& element : one_or_many(value)) store(element, target.emplace_back());
}

/// Leaves the target as it is if the object lacks the key.
template <class Target>
void read_key(const JsonValue& object, std::string_view key, Target& target) {
  if (const auto value = object.find(key)) store(*value, target);
}

/// `names` are in the order of the enumeration.
template <class Enum>
void read_key(const JsonValue& object, std::string_view key, Enum& target,
              const JsonValue::Names& names) {
  if (const auto value = object.find(key)) target = static_cast<Enum>(value->one_of(names));
}

}  // namespace ipuemu
