#pragma once

// What a kbuild Makefile says, as far as that can be read without make.

#include <string>
#include <vector>

namespace ipuemu {

struct MakefileModule {
  struct Source {
    std::string file;
    std::string option;  ///< The CONFIG_ name on which it depends, if any.

    bool operator==(const Source&) const = default;
  };

  std::string stem;  ///< Of its .ko file.
  std::string name;  ///< With underscores.
  std::string option;
  std::vector<Source> sources;

  bool operator==(const MakefileModule&) const = default;
};

struct Makefile {
  std::vector<MakefileModule> modules;
  std::vector<std::string> subfolders;
  std::string other_lines;  ///< Flags and conditions, which may bear on any of the modules.
};

Makefile parse_makefile(std::string text);

}  // namespace ipuemu
