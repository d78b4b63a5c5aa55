#include "base/numbers.h"

#include <charconv>

#include "base/error.h"

namespace ipuemu {
namespace {

template <class Number>
Number parse_in_range(const std::string& text, Number least, Number most, const char* kind) {
  Number value{};
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error == std::errc() && stop == end && value >= least && value <= most) return value;
  throw bad_input("'{}' is not a {} from {} to {}", text, kind, least, most);
}

}  // namespace

uint64_t parse_integer(const std::string& text, uint64_t least, uint64_t most) {
  return parse_in_range(text, least, most, "whole number");
}

double parse_number(const std::string& text, double least, double most) {
  return parse_in_range(text, least, most, "number");
}

}  // namespace ipuemu
