#pragma once

#include "base/error.h"
#include "util/json.h"

namespace ipuemu {

inline constexpr size_t json_size_limit = size_t{1} << 20;

/// Takes UTF-8 or UTF-16, with or without a byte-order mark, any line ends, and comments.
/// `file` is the name that errors give. The document's values refuse with Error (bad input).
JsonValue parse_json(std::string_view bytes, const std::string& file);
JsonValue read_json_file(const std::string& path);

/// What JsonValue::refuse() throws, with a formatted message.
template <class... Args>
Error bad_value(const JsonValue& value, fmt::format_string<Args...> format, Args&&... args) {
  return bad_input("{}: {}", value.where(), fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace ipuemu
