#pragma once

// The one reader for every JSON file that users write. Whatever is wrong is refused with the file,
// the line, the field and the fix.

#include <array>
#include <cfloat>
#include <cstdio>
#include <cstdlib>
#include <memory>

#include "util/text.h"

namespace ipuemu {

/// Throws the message as the program's own kind of error.
using JsonRefusal = void (*)(const std::string& message);

/// A value in a document that knows where it stands. Cheap to copy; keeps the document alive.
class JsonValue {
 public:
  enum class Type { null, boolean, number, string, array, object };
  using Names = std::vector<std::string>;

  Type type() const { return node_->type; }
  bool is_boolean() const { return type() == Type::boolean; }
  bool is_number() const { return type() == Type::number; }
  bool is_string() const { return type() == Type::string; }
  bool is_array() const { return type() == Type::array; }
  bool is_object() const { return type() == Type::object; }

  bool boolean() const { return of_type(Type::boolean).text == "true"; }
  /// Valid UTF-8 without NUL.
  const std::string& string() const { return of_type(Type::string).string; }

  template <class Number = double>
  Number number(double least = -DBL_MAX, double most = DBL_MAX) const {
    if (is_number() && node_->number >= least && node_->number <= most)
      return static_cast<Number>(node_->number);
    std::array<char, 64> range{};
    std::snprintf(range.data(), range.size(), "a number from %.10g to %.10g", least, most);
    ask_for(range.data());
  }

  /// None unless it is a whole number, or a string in hexadecimal such as "0x36".
  std::optional<int64_t> whole() const { return node_->whole; }

  template <class Number = int64_t>
  Number integer(int64_t least = INT64_MIN, int64_t most = INT64_MAX) const {
    const std::optional<int64_t> value = whole();
    if (value && *value >= least && *value <= most) return static_cast<Number>(*value);
    ask_for("a whole number from " + std::to_string(least) + " to " + std::to_string(most),
            is_string() && !value ? ", without quotes" : "");
  }

  /// The string's index in `names`.
  size_t one_of(const Names& names) const {
    if (!is_string()) ask_for("one of \"" + join(names, "\", \"") + '"');
    const auto found = std::ranges::find(names, string());
    if (found == names.end()) refuse(unknown_name("value", string(), names));
    return static_cast<size_t>(found - names.begin());
  }

  std::vector<JsonValue> array(size_t least = 0, size_t most = SIZE_MAX) const {
    std::vector<JsonValue> entries;
    for (const Node& child : of_type(Type::array).children) {
      entries.push_back({document_, child, path_ + "[" + std::to_string(entries.size()) + "]"});
    }
    const std::string has = "the list has " + std::to_string(entries.size()) + " entries; ";
    if (entries.size() < least) refuse(has + "it needs at least " + std::to_string(least));
    if (entries.size() > most) refuse(has + "the limit is " + std::to_string(most));
    return entries;
  }

  /// An object's members, in the order of the file.
  std::vector<std::pair<std::string, JsonValue>> members() const {
    std::vector<std::pair<std::string, JsonValue>> members;
    for (const Node& child : of_type(Type::object).children)
      members.emplace_back(child.key, member(child));
    return members;
  }

  std::optional<JsonValue> find(std::string_view key) const {
    for (const Node& child : of_type(Type::object).children) {
      if (child.key == key) return member(child);
    }
    return std::nullopt;
  }

  /// A member that must be there.
  JsonValue at(std::string_view key) const {
    if (std::optional<JsonValue> value = find(key)) return *std::move(value);
    refuse('"' + std::string(key) + "\" is missing; add it");
  }

  /// This value, as an object that may hold only these keys.
  JsonValue object(const Names& keys) const {
    for (const auto& [key, value] : members()) {
      if (std::ranges::count(keys, key) == 0) value.refuse(unknown_name("key", key, keys));
    }
    return *this;
  }

  /// The same for a file's top-level object, which also has "version" and may have "$schema". The
  /// version is checked first, so that a newer file is not blamed for its new keys.
  JsonValue versioned_object(int64_t version, Names keys) const {
    const std::optional<JsonValue> given = find("version");
    if (given && given->integer(1, INT32_MAX) != version) {
      given->refuse("this ipuemu reads version " + std::to_string(version) + ", not " +
                    given->text() + "; use an ipuemu that matches the file");
    }
    keys.insert(keys.end(), {"version", "$schema"});
    object(keys);
    if (!given) refuse("the version is missing; add \"version\": " + std::to_string(version));
    if (const auto schema = find("$schema")) schema->string();
    return *this;
  }

  /// The value as compact JSON.
  const std::string& text() const { return node_->text; }
  const std::string& file() const { return document_->file; }
  /// `file:line: cameras[0].port`
  std::string where() const {
    return file() + ":" + std::to_string(node_->line) + (path_.empty() ? "" : ": ") + path_;
  }

  /// For a value that is wrong for a reason of the caller's. Say the fix too.
  [[noreturn]] void refuse(const std::string& problem) const {
    document_->refuse(where() + ": " + problem);
    std::abort();
  }

  /// Refuses the value, and says what belongs in its place.
  [[noreturn]] void ask_for(const std::string& wanted, const char* how = "") const {
    constexpr size_t longest_shown = 60;
    const bool is_short = node_->children.empty() && text().size() <= longest_shown;
    refuse("write " + wanted + " here" + how + ", not " + (is_short ? text() : name_of(type())));
  }

 private:
  friend class JsonParser;

  struct Node {
    Type type = Type::null;
    size_t line = 1;
    std::string key;  ///< In the parent, if that is an object.
    std::string text;
    std::string string;
    double number = 0;
    std::optional<int64_t> whole;
    std::vector<Node> children;
  };
  struct Document {
    std::string file;
    JsonRefusal refuse;
    Node root{};
  };

  JsonValue(std::shared_ptr<const Document> document, const Node& node, std::string path)
      : document_(std::move(document)), node_(&node), path_(std::move(path)) {}

  static const char* name_of(Type type) {
    constexpr std::array names{"null",           "true or false", "a number",
                               "text in quotes", "a list [...]",  "an object {...}"};
    return names[static_cast<size_t>(type)];
  }

  const Node& of_type(Type wanted) const {
    if (type() != wanted) ask_for(name_of(wanted));
    return *node_;
  }

  JsonValue member(const Node& child) const {
    constexpr size_t longest_key = 64;
    return {document_, child,
            (path_.empty() ? "" : path_ + ".") + child.key.substr(0, longest_key)};
  }

  std::shared_ptr<const Document> document_;
  const Node* node_;
  std::string path_;
};

}  // namespace ipuemu
