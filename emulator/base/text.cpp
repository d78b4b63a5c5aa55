#include "base/text.h"

#include "base/error.h"

namespace ipuemu {

std::string last_lines(std::string_view text, size_t count) {
  std::vector<std::string> lines = split(text, '\n');
  if (lines.size() > count) lines.erase(lines.begin(), lines.end() - static_cast<long>(count));
  return join(lines, "\n");
}

std::string shell_quote(std::string_view word) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("%+,-./:=@_").find(static_cast<char>(c)) != std::string_view::npos;
  };
  if (!word.empty() && std::all_of(word.begin(), word.end(), is_plain)) return std::string(word);
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return quoted + "'";
}

std::string shell_join(const std::vector<std::string>& words) {
  std::vector<std::string> quoted(words.size());
  std::transform(words.begin(), words.end(), quoted.begin(), shell_quote);
  return join(quoted, " ");
}

size_t index_of_name(std::string_view kind, std::string_view name,
                     const std::vector<std::string>& known) {
  const auto found = std::ranges::find(known, name);
  if (found == known.end()) throw bad_input("{}", unknown_name(kind, name, known));
  return static_cast<size_t>(found - known.begin());
}

bool Pattern::found_in(std::string_view subject) const {
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view piece = rest.substr(0, rest.find('*'));
    const size_t place = subject.find(piece);
    if (place == std::string_view::npos) return false;
    subject.remove_prefix(place + piece.size());
    rest.remove_prefix(std::min(piece.size() + 1, rest.size()));
  }
  return true;
}

bool any_found_in(const std::vector<Pattern>& patterns, std::string_view subject) {
  return std::ranges::any_of(patterns, [&](const Pattern& one) { return one.found_in(subject); });
}

}  // namespace ipuemu
