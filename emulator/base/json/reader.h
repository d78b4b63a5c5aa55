#pragma once

// The one reader for every JSON file that users write. Whatever is wrong throws Error (bad input)
// with the file, the line, the field and the mend.

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"

namespace ipuemu {

class JsonObject;
struct JsonNode;

inline constexpr size_t json_size_limit = size_t{1} << 20;
inline constexpr size_t json_nesting_limit = 32;

/// A value in a document that knows where it stands. Cheap to copy; keeps the document alive.
class JsonValue {
 public:
  enum class Type { null, boolean, number, string, array, object };
  using Names = std::vector<std::string>;

  Type type() const;
  bool is_boolean() const { return type() == Type::boolean; }
  bool is_number() const { return type() == Type::number; }
  bool is_string() const { return type() == Type::string; }
  bool is_array() const { return type() == Type::array; }
  bool is_object() const { return type() == Type::object; }

  bool boolean() const;
  /// Valid UTF-8 without NUL.
  const std::string& string() const;
  double number(double least, double most) const;
  /// A whole number, or a string in hexadecimal such as "0x36".
  int64_t integer(int64_t least, int64_t most) const;
  /// The string's index in `names`.
  size_t one_of(const Names& names) const;
  std::vector<JsonValue> array(size_t least = 0, size_t most = SIZE_MAX) const;
  /// An object that may hold only these keys.
  JsonObject object(const Names& keys) const;
  /// The members of an object whose keys the user chooses, in the order of the file.
  std::vector<std::pair<std::string, JsonValue>> members() const;

  /// The value as compact JSON.
  std::string text() const;
  const std::string& file() const;
  /// `file:line: cameras[0].port`
  std::string where() const;
  /// To throw when this value is wrong for a reason of the caller's. Say the mend too.
  template <class... Args>
  Error error(fmt::format_string<Args...> format, Args&&... args) const {
    return bad_input("{}: {}", where(), fmt::format(format, std::forward<Args>(args)...));
  }

 private:
  friend JsonValue parse_json(std::string_view bytes, const std::string& file);
  struct Document;

  JsonValue(std::shared_ptr<const Document> document, const JsonNode& node, std::string path);
  void expect(Type wanted) const;

  std::shared_ptr<const Document> document_;
  const JsonNode* node_;
  std::string path_;
};

class JsonObject {
 public:
  std::optional<JsonValue> find(std::string_view key) const;
  /// A member that must be there.
  JsonValue at(std::string_view key) const;
  const JsonValue& value() const { return value_; }

 private:
  friend class JsonValue;
  explicit JsonObject(const JsonValue& value) : value_(value), members_(value.members()) {}

  JsonValue value_;
  std::vector<std::pair<std::string, JsonValue>> members_;
};

/// Takes UTF-8 or UTF-16, with or without a byte-order mark, any line ends, and comments.
/// `file` is the name that errors give.
JsonValue parse_json(std::string_view bytes, const std::string& file);
JsonValue read_json_file(const std::string& path);

/// A file's top-level object, with these keys, "$schema" and "version". The version is checked
/// first, so that a newer file is not blamed for its new keys.
JsonObject versioned_object(const JsonValue& root, int64_t version, JsonValue::Names keys);

}  // namespace ipuemu
