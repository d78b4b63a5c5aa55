#include "cli/command_line.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "base/input_files.h"

namespace ipuemu {
namespace {

/// CLI11 would split a word such as "[ -e a,b ]" as a list, so such a word hides behind a character
/// that no argument can hold.
std::string guarded(const std::string& word) { return '\0' + word; }

bool starts_as_json(const Path& path) {
  const Fd file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  std::array<char, 256> bytes{};
  if (read(file.get(), bytes.data(), bytes.size() - 1) < 0) return false;
  const std::string_view start = trim(bytes.data());
  return start.starts_with('{') || start.starts_with("//");
}

/// The shell turns "--patch series/*" into several words, and a scenario may come after them.
bool continues_series(const Path& first, const Path& word) {
  std::error_code ignored;
  return fs::is_regular_file(first, ignored) && fs::is_regular_file(word, ignored) &&
         word.parent_path() == first.parent_path() && word.extension() != ".json" &&
         !starts_as_json(word);
}

}  // namespace

CommandLine::CommandLine(std::span<const std::string> arguments,
                         std::span<const Options::Option> options) {
  auto next = arguments.begin();
  const auto next_is_plain = [&] { return next != arguments.end() && !next->starts_with('-'); };
  while (next != arguments.end() && *next != "--") {
    const std::string& word = *next++;
    const std::string name = word.substr(0, word.find('='));
    const auto option = std::ranges::find(options, name, &Options::Option::name);
    if (!word.starts_with("--") || option == options.end() || option->value_name.empty()) {
      words_.push_back(word);
      inputs_.push_back(word);
      continue;
    }
    std::string value;
    if (name != word) {
      value = word.substr(name.size() + 1);
    } else if (option->optional_value) {
      if (next_is_plain() && option->optional_value(*next)) value = *next++;
    } else if (next != arguments.end()) {
      value = *next++;
    } else {
      words_.push_back(word);  // CLI11 says what is missing.
      continue;
    }
    add_value(*option, value);
    while (name == "--patch" && next_is_plain() && continues_series(value, *next)) {
      add_value(*option, *next++);
    }
  }
  if (next != arguments.end()) words_.push_back(*next++);
  std::transform(next, arguments.end(), std::back_inserter(words_), guarded);
}

void CommandLine::add_value(const Options::Option& option, const std::string& value) {
  words_.insert(words_.end(), {option.name, guarded(value)});
  if (option.writes) {
    outputs_.emplace_back(option.name, value);
  } else {
    inputs_.push_back(value == "-" ? "/dev/stdin" : value);
  }
}

std::string CommandLine::unguarded(const std::string& word) {
  return word.substr(word.starts_with('\0') ? 1 : 0);
}

void CommandLine::protect_files() const {
  for (const std::string& input : inputs_) protect_input(input);
  for (const auto& [option, output] : outputs_) announce_output(option, output);
}

}  // namespace ipuemu
