#pragma once

// Kept apart from json.h, because the library is slow to compile.

#include <nlohmann/json.hpp>

#include <cmath>
#include <map>
#include <sstream>
#include <utility>

#include "util/json.h"

namespace ipuemu {

/// Builds the tree from the library's events, which lets each node know its line.
class JsonParser : public nlohmann::json_sax<nlohmann::json> {
 public:
  using Json = nlohmann::json;

  /// Takes UTF-8 with comments. `file` is the name that errors give.
  static JsonValue parse(const std::string& text, const std::string& file, JsonRefusal refuse) {
    JsonParser parser(text, {file, refuse});
    Json::sax_parse(parser.stream_, &parser, Json::input_format_t::json, /*strict=*/true,
                    /*ignore_comments=*/true);
    const auto document = std::make_shared<const JsonValue::Document>(std::move(parser.document_));
    return {document, document->root, ""};
  }

  bool null() override { return scalar(Type::null, "null"); }
  bool boolean(bool value) override { return scalar(Type::boolean, value ? "true" : "false"); }
  bool string(string_t& value) override {
    Node& node = add(Type::string);
    node.string = without_nul(value);
    node.text = Json(value).dump();
    node.whole = hexadecimal(value);
    return true;
  }
  bool binary(binary_t& /*value*/) override { return false; }
  bool number_integer(number_integer_t value) override {
    return number(static_cast<double>(value), value, std::to_string(value));
  }
  bool number_unsigned(number_unsigned_t value) override {
    if (value <= INT64_MAX) return number_integer(static_cast<int64_t>(value));
    return number(static_cast<double>(value), {}, std::to_string(value));
  }
  bool number_float(number_float_t value, const string_t& spelling) override {
    const bool whole = std::abs(value) < 0x1p53 && value == std::floor(value);
    return number(value, whole ? std::optional(static_cast<int64_t>(value)) : std::nullopt,
                  spelling);
  }

  bool start_object(size_t /*count*/) override { return open(Type::object); }
  bool start_array(size_t /*count*/) override { return open(Type::array); }
  bool end_object() override { return end_array(); }
  bool end_array() override {
    Node& node = *open_.back().node;
    const bool is_object = node.type == Type::object;
    for (const Node& child : node.children) {
      if (!node.text.empty()) node.text += ',';
      node.text += (is_object ? Json(child.key).dump() + ':' : "") + child.text;
    }
    node.text = is_object ? '{' + node.text + '}' : '[' + node.text + ']';
    open_.pop_back();
    return true;
  }

  bool key(string_t& name) override {
    key_ = without_nul(name);
    const auto [first, added] = open_.back().key_lines.emplace(key_, line());
    if (!added) {
      refuse(line(), "the key \"" + key_ + "\" is already on line " +
                         std::to_string(first->second) + "; keep one of the two");
    }
    return true;
  }

  bool parse_error(size_t position, const std::string& /*token*/,
                   const Json::exception& error) override {
    const size_t at = std::clamp<size_t>(position, 1, text_.size() + 1) - 1;
    refuse(line_at(at), explain(at, error.what()));
    return false;
  }

 private:
  using Type = JsonValue::Type;
  using Node = JsonValue::Node;

  static constexpr size_t nesting_limit = 32;

  struct Open {
    Node* node;
    std::map<std::string, size_t> key_lines;
  };

  JsonParser(const std::string& text, JsonValue::Document document)
      : text_(text), stream_(text), document_(std::move(document)) {}

  void refuse(size_t line, const std::string& problem) const {
    document_.refuse(document_.file + ":" + std::to_string(line) + ": " + problem);
  }

  static std::optional<int64_t> hexadecimal(std::string_view text) {
    if (!text.starts_with("0x") || text.substr(2).starts_with('-')) return {};
    return number_in<int64_t>(text.substr(2), 16);
  }

  std::string explain(size_t at, std::string_view message) const {
    const std::string_view rest = std::string_view(text_).substr(at);
    const std::string_view before = trim(std::string_view(text_).substr(0, at));
    if (trim(text_).empty()) return "the file is empty; it must hold a JSON object";
    if (before.ends_with(',') && (rest.starts_with('}') || rest.starts_with(']'))) {
      return std::string("JSON allows no comma before '") + rest[0] + "'; remove it";
    }
    if (rest.starts_with('\'') || rest.starts_with("“") || rest.starts_with("”")) {
      return "JSON knows only straight double quotes; write \"text\"";
    }
    if (rest.starts_with("\u00a0")) return "there is a no-break space here; use a plain one";
    if (rest.starts_with('#')) return "a comment starts with //, not with #";
    if (rest.starts_with('x') && before.ends_with('0')) {
      return "JSON has no hexadecimal numbers; put it in quotes, as in \"0x36\"";
    }
    // What the library says after its own name for the error and the place.
    const size_t detail = message.find(" - ");
    message.remove_prefix(detail != std::string_view::npos ? detail + 3 : message.find("] ") + 2);
    message = message.substr(0, message.find("; last read")).substr(0, 200);
    return "not valid JSON: " + std::string(message) +
           "; check the commas, quotes and brackets here";
  }

  size_t line_at(size_t position) {
    if (position < counted_) line_ = 1, counted_ = 0;
    for (; counted_ < position; ++counted_) line_ += text_[counted_] == '\n' ? 1 : 0;
    return line_;
  }

  /// Of the last character read, which after a number is the one that ended it.
  size_t line() {
    const auto read =
        static_cast<size_t>(stream_.rdbuf()->pubseekoff(0, std::ios::cur, std::ios::in));
    return line_at(std::max<size_t>(read, 1) - 1);
  }

  std::string without_nul(std::string text) {
    if (text.find('\0') != std::string::npos) refuse(line(), "a string holds \\u0000; remove it");
    return text;
  }

  Node& add(Type type) {
    Node& node = open_.empty() ? document_.root : open_.back().node->children.emplace_back();
    node.type = type;
    node.line = line();
    node.key = std::exchange(key_, {});
    return node;
  }

  bool scalar(Type type, std::string text) {
    add(type).text = std::move(text);
    return true;
  }

  bool number(double value, std::optional<int64_t> whole, std::string spelling) {
    Node& node = add(Type::number);
    node.number = value;
    node.whole = whole;
    node.text = std::move(spelling);
    return true;
  }

  bool open(Type type) {
    if (open_.size() == nesting_limit) {
      refuse(line(), "brackets nest deeper than the limit of " + std::to_string(nesting_limit));
    }
    open_.push_back({&add(type), {}});
    return true;
  }

  const std::string& text_;
  std::istringstream stream_;
  JsonValue::Document document_;
  std::vector<Open> open_;
  std::string key_;
  size_t counted_ = 0;
  size_t line_ = 1;
};

}  // namespace ipuemu
