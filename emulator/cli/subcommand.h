#pragma once

// What a command's file needs. Only main.cpp sees CLI11, which is slow to compile.

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/numbers.h"
#include "base/text.h"

namespace ipuemu {

/// Collects a command's options. A name without dashes is a positional argument.
class Options {
 public:
  /// Takes one value from the command line. It throws bad_input to refuse it.
  using Parser = std::function<void(const std::string&)>;

  struct Option {
    std::string name;
    std::string value_name;  ///< Empty for a flag.
    std::string help;
    Parser parse;
    bool repeats = false;
    bool required = false;
    std::string group{};  ///< The heading in --help.
    bool writes = false;  ///< It names an output file, which must be no input and no other output.
    /// With this the option may stand alone, and then its parser gets "". It says whether the next
    /// word is the value; that of "--name=VALUE" always is.
    std::function<bool(const std::string& word)> optional_value{};
  };

  /// Each returns the option, which stays valid until the next is added.
  Option& add(std::string name, std::string value_name, std::string help, Parser parse);
  Option& flag(std::string name, std::string help, bool& target);
  Option& text(std::string name, std::string value_name, std::string help, std::string& target);
  Option& list(std::string name, std::string value_name, std::string help,
               std::vector<std::string>& target);

  /// The target gets one of the names, or if it is no string, that name's index.
  template <class Target>
  Option& choice(std::string name, const std::vector<std::string>& names, std::string help,
                 Target& target) {
    return add(std::move(name), join(names, "|"), std::move(help),
               [=, &target](const std::string& value) {
                 const size_t index = index_of_name("value", value, names);
                 if constexpr (std::is_same_v<Target, std::string>) {
                   target = names[index];
                 } else {
                   target = static_cast<Target>(index);
                 }
               });
  }

  template <class Target>
  Option& integer(std::string name, std::string help, Target& target, uint64_t least,
                  uint64_t most) {
    return add(std::move(name), "N", std::move(help), [=, &target](const std::string& value) {
      target = static_cast<Target>(parse_integer(value, least, most));
    });
  }

  std::vector<Option>& all() { return options_; }

 private:
  std::vector<Option> options_;
};

class Subcommand {
 public:
  virtual ~Subcommand() = default;
  virtual void declare(Options& options) = 0;
  /// Returns the exit status, or throws an Error.
  virtual int run() = 0;
};

struct SubcommandEntry {
  std::string name;  ///< "test", or two words such as "driver checkout".
  std::string summary;
  std::function<std::unique_ptr<Subcommand>()> make;
};

std::vector<SubcommandEntry>& subcommands();

/// A command joins the program through one constant of this type in its own file.
template <class Type>
struct Registration {
  Registration(const char* name, const char* summary) {
    subcommands().push_back({name, summary, [] { return std::make_unique<Type>(); }});
  }
};

}  // namespace ipuemu
