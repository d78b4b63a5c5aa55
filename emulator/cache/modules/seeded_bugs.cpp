#include "cache/modules/seeded_bugs.h"

#include <algorithm>
#include <cctype>

namespace ipuemu {
namespace {

const std::string& one_line(const JsonValue& value, bool may_be_empty = false) {
  const std::string& text = value.string();
  if (text.empty() && !may_be_empty) throw bad_value(value, "must not be empty");
  if (text.find('\n') != text.npos) throw bad_value(value, "must be one line");
  return text;
}

SeededBug parse_bug(const JsonValue& value) {
  const JsonValue object =
      value.object({"name", "summary", "file", "function", "find", "replace", "invisible"});
  SeededBug bug{one_line(object.at("name")), one_line(object.at("summary")),
                one_line(object.at("file")), one_line(object.at("function")),
                one_line(object.at("find")), one_line(object.at("replace"), true)};
  if (const auto reason = object.find("invisible")) bug.invisible = one_line(*reason);
  // It names a folder of results.
  if (bug.name.starts_with('.') || bug.name.find('/') != bug.name.npos) {
    throw bad_value(object.at("name"), "must not start with '.' or hold '/'");
  }
  return bug;
}

/// In kernel style a definition starts in the first column, and so do its braces.
std::string_view function_body(std::string_view text, const std::string& name) {
  for (size_t at = text.find(name + '('); at != text.npos; at = text.find(name + '(', at + 1)) {
    const size_t line = text.rfind('\n', at) + 1;
    const bool is_whole_name = at == line || text[at - 1] == ' ' || text[at - 1] == '*';
    const size_t open = text.find_first_of("{;", at);
    if (is_whole_name && std::isspace(static_cast<unsigned char>(text[line])) == 0 &&
        open != text.npos && text[open] == '{') {
      return text.substr(open, text.find("\n}", open) - open);
    }
  }
  return {};
}

}  // namespace

std::vector<SeededBug> parse_seeded_bugs(const JsonValue& root) {
  std::vector<SeededBug> bugs;
  for (const JsonValue& value : root.versioned_object(1, {"bugs"}).at("bugs").array(1)) {
    SeededBug bug = parse_bug(value);
    if (std::ranges::count(bugs, bug.name, &SeededBug::name) != 0) {
      throw bad_value(value, "another bug is named '{}' too; rename one", bug.name);
    }
    bugs.push_back(std::move(bug));
  }
  return bugs;
}

SourceFiles seed_bug(SourceFiles files, const SeededBug& bug) {
  const auto file = files.find(bug.file);
  if (file == files.end()) throw bad_input("bug {}: the driver has no {}", bug.name, bug.file);
  std::string& text = file->second;
  const std::string_view body = function_body(text, bug.function);
  if (body.empty()) {
    throw bad_input("bug {}: {} does not define {}()", bug.name, bug.file, bug.function);
  }
  const size_t at = body.find(bug.find);
  if (at == body.npos || at != body.rfind(bug.find)) {
    throw bad_input("bug {}: '{}' must occur once in {}(), but occurs {}", bug.name, bug.find,
                    bug.function, at == body.npos ? "nowhere" : "more often");
  }
  text.replace(static_cast<size_t>(body.data() - text.data()) + at, bug.find.size(), bug.replace);
  return files;
}

}  // namespace ipuemu
