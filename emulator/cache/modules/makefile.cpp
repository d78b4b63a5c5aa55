#include "cache/modules/makefile.h"

#include <algorithm>
#include <map>

#include "base/text.h"

namespace ipuemu {
namespace {

/// A line such as `videodev-$(CONFIG_SPI) += v4l2-spi.o`.
struct ObjectList {
  std::string owner;
  std::string option;
  std::vector<std::string> words;
};

std::optional<ObjectList> object_list(std::string_view line) {
  const size_t equals = line.find('=');
  if (equals == line.npos) return std::nullopt;
  std::string_view variable = line.substr(0, equals);
  if (variable.ends_with('+') || variable.ends_with(':')) variable.remove_suffix(1);
  variable = trim(variable);
  const size_t dash = variable.rfind('-');
  if (dash == variable.npos) return std::nullopt;
  ObjectList list{std::string(variable.substr(0, dash)), {}, split(line.substr(equals + 1), ' ')};
  const std::string_view ending = variable.substr(dash + 1);
  if (ending.starts_with("$(CONFIG_") && ending.ends_with(')')) {
    list.option = ending.substr(2, ending.size() - 3);
  } else if (ending != "y" && ending != "m" && ending != "objs") {
    return std::nullopt;
  }
  const auto is_object = [](auto& word) { return word.ends_with(".o") || word.ends_with('/'); };
  if (std::ranges::none_of(list.words, is_object)) return std::nullopt;
  return list;
}

}  // namespace

Makefile parse_makefile(std::string text) {
  std::ranges::replace(text, '\t', ' ');
  for (size_t at = 0; (at = text.find("\\\n", at)) != text.npos;) text.replace(at, 2, "  ");

  Makefile makefile;
  std::map<std::string, std::vector<MakefileModule::Source>> parts;
  for (const std::string& whole_line : split(text, '\n')) {
    const std::string line(trim(whole_line.substr(0, whole_line.find('#'))));
    const std::optional<ObjectList> list = object_list(line);
    if (!list) {
      if (!line.empty()) makefile.other_lines += line + '\n';
      continue;
    }
    for (const std::string& word : list->words) {
      if (word.ends_with('/')) makefile.subfolders.push_back(word.substr(0, word.size() - 1));
      if (!word.ends_with(".o")) continue;
      const std::string stem = word.substr(0, word.size() - 2);
      if (list->owner != "obj") {
        parts[list->owner].push_back({stem + ".c", list->option});
      } else if (std::ranges::count(makefile.modules, stem, &MakefileModule::stem) == 0) {
        makefile.modules.push_back({stem, stem, list->option, {{stem + ".c", {}}}});
      }
    }
  }
  for (MakefileModule& module : makefile.modules) {
    std::ranges::replace(module.name, '-', '_');
    if (parts.contains(module.stem)) module.sources = parts.at(module.stem);
  }
  return makefile;
}

}  // namespace ipuemu
