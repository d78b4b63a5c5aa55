#pragma once

// Deliberate one-line mistakes, which measure how searching the scenarios are.

#include <vector>

#include "base/json/reader.h"
#include "cache/modules/source_files.h"

namespace ipuemu {

struct SeededBug {
  std::string name;
  std::string summary;
  std::string file;
  std::string function;
  std::string find;  ///< Part of one line, which occurs once in the function.
  std::string replace;
  std::string invisible{};  ///< Why no emulated device could notice it, if none could.
};

std::vector<SeededBug> parse_seeded_bugs(const JsonValue& root);

/// The sources with the bug in them. Throws bad input if it does not fit them.
SourceFiles seed_bug(SourceFiles files, const SeededBug& bug);

}  // namespace ipuemu
