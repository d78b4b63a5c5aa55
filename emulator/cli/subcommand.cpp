#include "cli/subcommand.h"

namespace ipuemu {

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

std::vector<SubcommandEntry>& subcommands() {
  static std::vector<SubcommandEntry> entries;
  return entries;
}

}  // namespace ipuemu
