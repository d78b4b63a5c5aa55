#include "base/json/reader.h"

#include <algorithm>
#include <array>
#include <charconv>

#include "base/files.h"
#include "base/json/decode.h"
#include "base/json/tree.h"
#include "base/text.h"

namespace ipuemu {
namespace {

constexpr std::array type_names{"null",           "true or false", "a number",
                                "text in quotes", "a list [...]",  "an object {...}"};

/// A value as a message quotes it.
std::string shown(const JsonNode& node) {
  constexpr size_t longest = 60;
  const bool is_short = node.children.empty() && node.text.size() <= longest;
  return is_short ? to_json_text(node) : type_names[static_cast<size_t>(node.type)];
}

std::optional<int64_t> parse_hexadecimal(std::string_view text) {
  if (!text.starts_with("0x") || text.substr(2).starts_with('-')) return {};
  int64_t value = 0;
  const auto [end, error] = std::from_chars(text.begin() + 2, text.end(), value, 16);
  return error == std::errc() && end == text.end() ? std::optional(value) : std::nullopt;
}

}  // namespace

struct JsonValue::Document {
  std::string file;
  JsonNode root;
};

JsonValue::JsonValue(std::shared_ptr<const Document> document, const JsonNode& node,
                     std::string path)
    : document_(std::move(document)), node_(&node), path_(std::move(path)) {}

JsonValue::Type JsonValue::type() const { return node_->type; }
std::string JsonValue::text() const { return to_json_text(*node_); }
const std::string& JsonValue::file() const { return document_->file; }

std::string JsonValue::where() const {
  return fmt::format("{}:{}{}{}", file(), node_->line, path_.empty() ? "" : ": ", path_);
}

void JsonValue::expect(Type wanted) const {
  if (type() == wanted) return;
  throw error("write {} here, not {}", type_names[static_cast<size_t>(wanted)], shown(*node_));
}

bool JsonValue::boolean() const {
  expect(Type::boolean);
  return node_->text == "true";
}

const std::string& JsonValue::string() const {
  expect(Type::string);
  return node_->text;
}

double JsonValue::number(double least, double most) const {
  if (is_number() && node_->number >= least && node_->number <= most) return node_->number;
  throw error("write a number from {} to {} here, not {}", least, most, shown(*node_));
}

int64_t JsonValue::integer(int64_t least, int64_t most) const {
  const std::optional<int64_t> value = is_string() ? parse_hexadecimal(node_->text) : node_->whole;
  if (value && *value >= least && *value <= most) return *value;
  throw error("write a whole number from {} to {} here{}, not {}", least, most,
              is_string() && !value ? ", without quotes" : "", shown(*node_));
}

size_t JsonValue::one_of(const Names& names) const {
  if (!is_string())
    throw error("write one of \"{}\" here, not {}", join(names, "\", \""), shown(*node_));
  const auto found = std::ranges::find(names, node_->text);
  if (found == names.end()) throw error("{}", unknown_name("value", node_->text, names));
  return static_cast<size_t>(found - names.begin());
}

std::vector<JsonValue> JsonValue::array(size_t least, size_t most) const {
  expect(Type::array);
  const size_t count = node_->children.size();
  if (count < least) throw error("the list has {} entries; it needs at least {}", count, least);
  if (count > most) throw error("the list has {} entries; the limit is {}", count, most);
  std::vector<JsonValue> entries;
  entries.reserve(count);
  for (const JsonNode& child : node_->children) {
    entries.push_back({document_, child, fmt::format("{}[{}]", path_, entries.size())});
  }
  return entries;
}

std::vector<std::pair<std::string, JsonValue>> JsonValue::members() const {
  constexpr size_t longest_key_in_path = 64;
  expect(Type::object);
  std::vector<std::pair<std::string, JsonValue>> members;
  members.reserve(node_->children.size());
  for (const JsonNode& child : node_->children) {
    const std::string path =
        (path_.empty() ? "" : path_ + ".") + child.key.substr(0, longest_key_in_path);
    members.emplace_back(child.key, JsonValue(document_, child, path));
  }
  return members;
}

JsonObject JsonValue::object(const Names& keys) const {
  JsonObject object(*this);
  for (const auto& [key, value] : object.members_) {
    if (std::ranges::find(keys, key) == keys.end()) {
      throw value.error("{}", unknown_name("key", key, keys));
    }
  }
  return object;
}

std::optional<JsonValue> JsonObject::find(std::string_view key) const {
  for (const auto& [name, value] : members_) {
    if (name == key) return value;
  }
  return {};
}

JsonValue JsonObject::at(std::string_view key) const {
  if (std::optional<JsonValue> value = find(key)) return *std::move(value);
  throw value_.error("\"{}\" is missing; add it", key);
}

JsonValue parse_json(std::string_view bytes, const std::string& file) {
  if (bytes.size() > json_size_limit) {
    throw bad_input("{}: the file is larger than the limit of {} bytes", file, json_size_limit);
  }
  const auto document = std::make_shared<const JsonValue::Document>(
      JsonValue::Document{file, parse_json_tree(decode_text(bytes, file), file)});
  return {document, document->root, ""};
}

JsonValue read_json_file(const std::string& path) {
  return parse_json(read_file(path, json_size_limit), path);
}

JsonObject versioned_object(const JsonValue& root, int64_t version, JsonValue::Names keys) {
  bool versioned = false;
  for (const auto& [key, value] : root.members()) {
    if (key != "version") continue;
    versioned = true;
    if (const int64_t given = value.integer(1, INT32_MAX); given != version) {
      throw value.error("this ipuemu reads version {}, not {}; use an ipuemu that matches the file",
                        version, given);
    }
  }
  keys.insert(keys.end(), {"version", "$schema"});
  JsonObject object = root.object(keys);
  if (!versioned) throw root.error("the version is missing; add \"version\": {}", version);
  if (const auto schema = object.find("$schema")) schema->string();
  return object;
}

}  // namespace ipuemu
