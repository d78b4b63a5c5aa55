#include "base/numbers.h"

#include <cstring>

#include "base/error.h"

namespace ipuemu {
namespace {

template <class Number>
Number parse_in_range(const std::string& text, Number least, Number most, const char* kind) {
  const std::optional<Number> value = number_in<Number>(text);
  if (value && *value >= least && *value <= most) return *value;
  throw bad_input("'{}' is not a {} from {} to {}", text, kind, least, most);
}

}  // namespace

uint64_t parse_integer(const std::string& text, uint64_t least, uint64_t most) {
  return parse_in_range(text, least, most, "whole number");
}

double parse_number(const std::string& text, double least, double most) {
  return parse_in_range(text, least, most, "number");
}

FrameSize parse_size(const std::string& text, uint32_t least, uint32_t most) {
  const std::optional<FrameSize> size = size_in(text);
  const auto fits = [&](uint32_t side) { return side >= least && side <= most; };
  if (size && fits(size->width) && fits(size->height)) return *size;
  throw bad_input("'{}' is not a size such as 1920x1080, with sides from {} to {}", text, least,
                  most);
}

CropWindow parse_crop(const std::string& text, uint32_t least, uint32_t most) {
  const std::vector<std::string> parts = split(text, '+');
  if (parts.size() != 3) throw bad_input("'{}' is not a crop such as 960x540+480+270", text);
  const auto offset = [&](size_t part) {
    return static_cast<uint32_t>(parse_integer(parts[part], 0, most));
  };
  // Version 1 of scenarios lets a separator repeat.
  return {offset(1), offset(2), parse_size(join(split(parts[0], 'x'), "x"), least, most)};
}

std::string fourcc_text(uint32_t fourcc) {
  return {reinterpret_cast<const char*>(&fourcc), sizeof fourcc};
}

uint32_t parse_fourcc(const std::string& text) {
  uint32_t fourcc = 0x2020'2020;
  if (text.empty() || text.size() > sizeof fourcc) {
    throw bad_input("'{}' is not a four-character code such as BA10", text);
  }
  std::memcpy(&fourcc, text.data(), text.size());
  return fourcc;
}

}  // namespace ipuemu
