#pragma once

// A first reading of a command's arguments, for what CLI11 cannot express.

#include <span>

#include "cli/subcommand.h"

namespace ipuemu {

class CommandLine {
 public:
  /// `arguments` are those after the command's name.
  CommandLine(std::span<const std::string> arguments, std::span<const Options::Option> options);

  /// For CLI11. Each value follows its option, and needs unguarded() afterwards.
  const std::vector<std::string>& words() const { return words_; }
  static std::string unguarded(const std::string& word);

  /// Protects the files that the arguments name, and refuses an output that would replace one.
  void protect_files() const;

 private:
  void add_value(const Options::Option& option, const std::string& value);

  std::vector<std::string> words_;
  std::vector<std::string> inputs_;
  std::vector<std::pair<std::string, std::string>> outputs_;
};

}  // namespace ipuemu
