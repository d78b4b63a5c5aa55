#include "testing/scenario/pattern.h"

#include <algorithm>

namespace ipuemu {

bool Pattern::found_in(std::string_view subject) const {
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view piece = rest.substr(0, rest.find('*'));
    const size_t place = subject.find(piece);
    if (place == std::string_view::npos) return false;
    subject.remove_prefix(place + piece.size());
    rest.remove_prefix(std::min(piece.size() + 1, rest.size()));
  }
  return true;
}

bool any_found_in(const std::vector<Pattern>& patterns, std::string_view subject) {
  return std::ranges::any_of(patterns, [&](const Pattern& one) { return one.found_in(subject); });
}

}  // namespace ipuemu
