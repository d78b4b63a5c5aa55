#include "base/json/tree.h"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <map>
#include <sstream>

#include "base/text.h"

namespace ipuemu {
namespace {

using Json = nlohmann::json;
using Type = JsonValue::Type;

/// Builds the tree from the parser's events, which lets each node know its line.
class TreeBuilder : public nlohmann::json_sax<Json> {
 public:
  TreeBuilder(const std::string& text, const std::string& file)
      : text_(text), file_(file), stream_(text) {}

  JsonNode build() {
    Json::sax_parse(stream_, this, Json::input_format_t::json, /*strict=*/true,
                    /*ignore_comments=*/true);
    return std::move(root_);
  }

  bool null() override { return scalar(Type::null, "null"); }
  bool boolean(bool value) override { return scalar(Type::boolean, value ? "true" : "false"); }
  bool string(string_t& value) override { return scalar(Type::string, without_nul(value)); }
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
    open_.pop_back();
    return true;
  }

  bool key(string_t& name) override {
    key_ = without_nul(name);
    const auto [first, added] = open_.back().key_lines.emplace(key_, line());
    if (!added) {
      throw bad_input("{}:{}: the key \"{}\" is already on line {}; keep one of the two", file_,
                      line(), key_, first->second);
    }
    return true;
  }

  bool parse_error(size_t position, const std::string& /*token*/,
                   const Json::exception& error) override {
    const size_t at = std::clamp<size_t>(position, 1, text_.size() + 1) - 1;
    throw bad_input("{}:{}: {}", file_, line_at(at), explain(at, error.what()));
  }

 private:
  struct Open {
    JsonNode* node;
    std::map<std::string, size_t> key_lines;
  };

  std::string explain(size_t at, std::string_view message) const {
    const std::string_view rest = std::string_view(text_).substr(at);
    const std::string_view before = trim(std::string_view(text_).substr(0, at));
    if (trim(text_).empty()) return "the file is empty; it must hold a JSON object";
    if (before.ends_with(',') && (rest.starts_with('}') || rest.starts_with(']'))) {
      return fmt::format("JSON allows no comma before '{}'; remove it", rest[0]);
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
    return fmt::format("not valid JSON: {}; check the commas, quotes and brackets here",
                       message.substr(0, message.find("; last read")).substr(0, 200));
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
    if (text.find('\0') == std::string::npos) return text;
    throw bad_input("{}:{}: a string holds \\u0000; remove it", file_, line());
  }

  JsonNode& add(Type type) {
    JsonNode& node = open_.empty() ? root_ : open_.back().node->children.emplace_back();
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
    JsonNode& node = add(Type::number);
    node.number = value;
    node.whole = whole;
    node.text = std::move(spelling);
    return true;
  }

  bool open(Type type) {
    if (open_.size() == json_nesting_limit) {
      throw bad_input("{}:{}: brackets nest deeper than the limit of {}", file_, line(),
                      json_nesting_limit);
    }
    open_.push_back({&add(type), {}});
    return true;
  }

  const std::string& text_;
  const std::string& file_;
  std::istringstream stream_;
  JsonNode root_;
  std::vector<Open> open_;
  std::string key_;
  size_t counted_ = 0;
  size_t line_ = 1;
};

std::string string_literal(const std::string& text) {
  return Json(text).dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace

JsonNode parse_json_tree(const std::string& text, const std::string& file) {
  return TreeBuilder(text, file).build();
}

std::string to_json_text(const JsonNode& node) {
  if (node.type == Type::string) return string_literal(node.text);
  const bool is_object = node.type == Type::object;
  if (!is_object && node.type != Type::array) return node.text;
  std::vector<std::string> parts;
  parts.reserve(node.children.size());
  for (const JsonNode& child : node.children) {
    parts.push_back((is_object ? string_literal(child.key) + ":" : "") + to_json_text(child));
  }
  return is_object ? "{" + join(parts, ",") + "}" : "[" + join(parts, ",") + "]";
}

}  // namespace ipuemu
