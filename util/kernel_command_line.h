#pragma once

// What a kernel's command line says of modules, read as the kernel and modprobe read it.

#include <utility>

#include "util/text.h"

namespace ipuemu {

class KernelCommandLine {
 public:
  /// Splits it as the kernel's next_arg() does: at blanks outside double quotes, up to "--".
  explicit KernelCommandLine(std::string_view line) {
    std::string word;
    bool in_quotes = false;
    for (const char letter : std::string(trim(line))) {
      if (letter == '"') in_quotes = !in_quotes;
      if (in_quotes || std::isspace(static_cast<unsigned char>(letter)) == 0) {
        word += letter;
      } else if (!word.empty()) {
        words_.push_back(std::exchange(word, {}));
      }
    }
    if (!word.empty()) words_.push_back(word);
    words_.erase(std::find(words_.begin(), words_.end(), "--"), words_.end());
  }

  /// Each MODULE.NAME=VALUE without its "MODULE.". The quotes stay, for the kernel to read.
  std::string parameters_for(const std::string& module) const {
    std::vector<std::string> parameters;
    for (std::string word : words_) {
      const size_t start = word.starts_with('"') ? 1 : 0;
      if (with_underscores(word.substr(start, module.size() + 1)) != module + ".") continue;
      parameters.push_back(word.erase(start, module.size() + 1));
    }
    return join(parameters, " ");
  }

  /// modprobe.blacklist=: no alias loads the module, but its name or a dependency still does.
  bool hides_aliases_of(const std::string& module) const {
    return is_listed(module, with_underscores(join(values_of("modprobe.blacklist"), ",")));
  }

  /// module_blacklist=: the kernel refuses the module. It reads only the last list, letter by
  /// letter.
  bool forbids(const std::string& module) const {
    const std::vector<std::string> lists = values_of("module_blacklist");
    return !lists.empty() && is_listed(module, lists.back());
  }

 private:
  static std::string with_underscores(std::string name) {
    std::replace(name.begin(), name.end(), '-', '_');
    return name;
  }

  static bool is_listed(const std::string& module, std::string_view list) {
    const std::vector<std::string> names = split(list, ',');
    return std::find(names.begin(), names.end(), module) != names.end();
  }

  std::vector<std::string> values_of(const std::string& key) const {
    std::vector<std::string> values;
    for (std::string word : words_) {
      std::erase(word, '"');
      if (with_underscores(word).starts_with(key + "="))
        values.push_back(word.substr(key.size() + 1));
    }
    return values;
  }

  std::vector<std::string> words_;
};

}  // namespace ipuemu
