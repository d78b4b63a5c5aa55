#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ipuemu {

/// The parts between separators, without the empty ones.
std::vector<std::string> split(std::string_view text, char separator);
std::string join(const std::vector<std::string>& parts, std::string_view separator);
std::string_view trim(std::string_view text);
std::string last_lines(std::string_view text, size_t count);

/// Text that a POSIX shell reads back as exactly these words.
std::string shell_quote(std::string_view word);
std::string shell_join(const std::vector<std::string>& words);

/// The known name that `name` is most likely a slip for, if any is close.
std::optional<std::string> nearest_name(std::string_view name,
                                        const std::vector<std::string>& known);
/// "unknown board 'plt'; did you mean 'ptl'?", or the known names if they are few and none is near.
std::string unknown_name(std::string_view kind, std::string_view name,
                         const std::vector<std::string>& known);

}  // namespace ipuemu
