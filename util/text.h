#pragma once

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ipuemu {

/// The parts between separators, without the empty ones.
inline std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts;
  while (!text.empty()) {
    const size_t end = std::min(text.find(separator), text.size());
    if (end > 0) parts.emplace_back(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return parts;
}

inline std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string text;
  for (const std::string& part : parts) {
    if (&part != &parts.front()) text += separator;
    text += part;
  }
  return text;
}

inline std::string_view trim(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  const size_t first = text.find_first_not_of(blanks);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

/// None unless the whole text is a number that fits the type.
template <class Number, class... Base>
std::optional<Number> number_in(std::string_view text, Base... base) {
  Number value{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value, base...);
  return error == std::errc() && end == text.end() ? std::optional(value) : std::nullopt;
}

struct FrameSize {
  uint32_t width = 0;
  uint32_t height = 0;
};

/// Reads "1920x1080".
inline std::optional<FrameSize> size_in(std::string_view text) {
  const size_t cross = text.find_first_of("xX");
  if (cross == std::string_view::npos) return std::nullopt;
  const auto width = number_in<uint32_t>(text.substr(0, cross));
  const auto height = number_in<uint32_t>(text.substr(cross + 1));
  if (!width || !height) return std::nullopt;
  return FrameSize{*width, *height};
}

template <class Items>
std::vector<std::string> names_of(const Items& items) {
  std::vector<std::string> names;
  names.reserve(std::size(items));
  for (const auto& item : items) names.emplace_back(item.name);
  return names;
}

/// Counts insertions, deletions, changes and swaps of neighbours. Case does not count.
inline size_t edit_distance(std::string_view a, std::string_view b) {
  const auto same = [&](size_t i, size_t j) {
    return std::tolower(static_cast<unsigned char>(a[i - 1])) ==
           std::tolower(static_cast<unsigned char>(b[j - 1]));
  };
  std::vector<std::vector<size_t>> cost(a.size() + 1, std::vector<size_t>(b.size() + 1));
  for (size_t i = 0; i <= a.size(); ++i) {
    for (size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      cost[i][j] = std::min(
          {cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + (same(i, j) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j)) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost[a.size()][b.size()];
}

/// The known name that `name` is most likely a slip for, if any is close.
inline std::optional<std::string> nearest_name(std::string_view name,
                                               const std::vector<std::string>& known) {
  constexpr size_t longest_name = 200;
  if (name.size() > longest_name) return std::nullopt;
  std::optional<std::string> nearest;
  size_t best = std::max<size_t>(1, (name.size() + 1) / 3) + 1;
  for (const std::string& candidate : known) {
    const size_t distance = edit_distance(name, candidate);
    if (distance < best) {
      best = distance;
      nearest = candidate;
    }
  }
  return nearest;
}

/// "unknown board 'plt'; did you mean 'ptl'?", or the known names if they are few and none is near.
inline std::string unknown_name(std::string_view kind, std::string_view name,
                                const std::vector<std::string>& known) {
  constexpr size_t most_listed = 24;
  std::string text = "unknown " + std::string(kind) + " '" + std::string(name) + "'";
  if (const auto nearest = nearest_name(name, known))
    return text + "; did you mean '" + *nearest + "'?";
  if (known.empty() || known.size() > most_listed) return text;
  return text + "; choose from " + join(known, ", ");
}

}  // namespace ipuemu
