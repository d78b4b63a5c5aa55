#pragma once

// Makes text from a scenario or a guest safe to show. A guest's log can hold any bytes.

#include <string>
#include <string_view>

namespace ipuemu {

/// Valid UTF-8 with no control character but newline and tab; other bytes are spelled `\xNN`.
std::string printable(std::string_view text);
/// Printable text that stays text in an XML or HTML element or quoted attribute.
std::string escape_markup(std::string_view text);

std::string_view first_line(std::string_view text);
/// Every line with `prefix` before it and a newline after it.
std::string prefix_lines(std::string_view prefix, std::string_view text);

}  // namespace ipuemu
