#pragma once

#include "util/text.h"

namespace ipuemu {

std::string last_lines(std::string_view text, size_t count);

/// Text that a POSIX shell reads back as exactly these words.
std::string shell_quote(std::string_view word);
std::string shell_join(const std::vector<std::string>& words);

/// Throws bad input, with unknown_name(), if the name is not among the known ones.
size_t index_of_name(std::string_view kind, std::string_view name,
                     const std::vector<std::string>& known);

/// Text to look for. `*` stands for anything, and every other character for itself, so that a line
/// pasted from a kernel log is a pattern as it stands.
struct Pattern {
  std::string text;

  bool found_in(std::string_view subject) const;
};

bool any_found_in(const std::vector<Pattern>& patterns, std::string_view subject);

}  // namespace ipuemu
