#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace ipuemu {

/// Text to look for. `*` stands for anything, and every other character for itself, so that a line
/// pasted from a kernel log is a pattern as it stands.
struct Pattern {
  std::string text;

  bool found_in(std::string_view subject) const;
};

bool any_found_in(const std::vector<Pattern>& patterns, std::string_view subject);

}  // namespace ipuemu
