#include "cli/subcommand.h"

#include <charconv>

#include "base/error.h"

namespace ipuemu {
namespace {

template <class Number>
Number parse_in_range(const std::string& text, Number least, Number most, const char* kind) {
  Number value{};
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error == std::errc() && stop == end && value >= least && value <= most) return value;
  throw bad_input("'{}' is not a {} from {} to {}", text, kind, least, most);
}

}  // namespace

Options::Option& Options::add(std::string name, std::string value_name, std::string help,
                              Parser parse) {
  options_.push_back({std::move(name), std::move(value_name), std::move(help), std::move(parse)});
  return options_.back();
}

Options::Option& Options::flag(std::string name, std::string help, bool& target) {
  return add(std::move(name), "", std::move(help), [&](const std::string&) { target = true; });
}

Options::Option& Options::text(std::string name, std::string value_name, std::string help,
                               std::string& target) {
  return add(std::move(name), std::move(value_name), std::move(help),
             [&](const std::string& value) { target = value; });
}

Options::Option& Options::list(std::string name, std::string value_name, std::string help,
                               std::vector<std::string>& target) {
  Option& option = add(std::move(name), std::move(value_name), std::move(help),
                       [&](const std::string& value) { target.push_back(value); });
  option.repeats = true;
  return option;
}

uint64_t Options::parse_integer(const std::string& text, uint64_t least, uint64_t most) {
  return parse_in_range(text, least, most, "whole number");
}

double Options::parse_number(const std::string& text, double least, double most) {
  return parse_in_range(text, least, most, "number");
}

std::vector<SubcommandEntry>& subcommands() {
  static std::vector<SubcommandEntry> entries;
  return entries;
}

}  // namespace ipuemu
