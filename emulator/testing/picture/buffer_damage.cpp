#include "testing/picture/buffer_damage.h"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

namespace ipuemu {
namespace {

using Bytes = std::span<const uint8_t>;

/// Counts the lines that have one kind of damage.
class DamagedLines {
 public:
  void add(uint32_t y) {
    if (count_++ == 0) first_ = y;
    last_ = y;
  }
  explicit operator bool() const { return count_ > 0; }
  std::string text() const {
    if (count_ == 1) return fmt::format("line {}", first_);
    return fmt::format("{} lines from {} to {}", count_, first_, last_);
  }

 private:
  uint32_t count_ = 0;
  uint32_t first_ = 0;
  uint32_t last_ = 0;
};

/// A byte that fills a whole cache line. Noise rules that out, except where `natural` says.
template <class Natural>
std::optional<uint8_t> find_fill(Bytes line, Natural natural) {
  constexpr size_t shortest = 64;
  size_t run = 1;
  for (size_t i = 1; i < line.size(); ++i) {
    run = line[i] == line[i - 1] ? run + 1 : 1;
    if (run == shortest && !natural(line[i])) return line[i];
  }
  return std::nullopt;
}

/// Whether a noisy stretch of one line is also in the other. Saturated stretches are equal anyway.
bool shares_noise(Bytes line, Bytes other) {
  constexpr size_t stretch = 256;
  constexpr size_t packing_period = 60;  // An even colour repeats after this, in every packing.
  for (size_t start = 0; start + stretch <= line.size(); start += stretch) {
    const Bytes bytes = line.subspan(start, stretch);
    if (!std::ranges::equal(bytes, other.subspan(start, stretch))) continue;
    size_t changes = 0;
    for (size_t i = packing_period; i < stretch; ++i) {
      changes += bytes[i] != bytes[i - packing_period] ? 1 : 0;
    }
    if (changes >= 32) return true;
  }
  return false;
}

std::optional<std::string> find_stale_lines(const FrameReader& frame, const FrameView& earlier) {
  const FrameReader other(earlier);
  if (other.height() != frame.height() || other.bits() != frame.bits() ||
      other.line_bytes(0).size() != frame.line_bytes(0).size() ||
      other.line_bytes(0).data() == frame.line_bytes(0).data()) {
    return std::nullopt;
  }
  DamagedLines stale;
  for (uint32_t y = 0; y < frame.height(); ++y) {
    if (shares_noise(frame.line_bytes(y), other.line_bytes(y))) stale.add(y);
  }
  if (!stale) return std::nullopt;
  return fmt::format("data in {} is stale: an earlier frame has the same noise", stale.text());
}

}  // namespace

std::optional<std::string> find_buffer_damage(const FrameReader& frame,
                                              const Calibration& calibration,
                                              std::span<const FrameView> earlier) {
  const double black = frame.black_level(calibration);
  // Eight bits hide the noise of dark pixels.
  const bool noisy = calibration.array.full_well > 0 && frame.bits() > 8;
  const auto natural = [&](uint8_t byte) {
    return byte == 0 ? black == 0 : byte == 0xff || !noisy;
  };

  DamagedLines filled;
  DamagedLines too_wide;
  uint8_t filler = 0;
  std::vector<uint16_t> line(frame.width());
  std::vector<uint16_t> column_peaks(frame.width());
  for (uint32_t y = 0; y < frame.height(); ++y) {
    if (const auto byte = find_fill(frame.line_bytes(y), natural)) {
      filler = *byte;
      filled.add(y);
    }
    frame.read(y, line);
    unsigned all_bits = 0;
    for (size_t x = 0; x < line.size(); ++x) {
      all_bits |= line[x];
      column_peaks[x] = std::max(column_peaks[x], line[x]);
    }
    if (all_bits > frame.largest_code()) too_wide.add(y);
  }
  if (filled) {
    return fmt::format("data in {} was not written: it is a run of {:#04x} bytes", filled.text(),
                       filler);
  }
  if (too_wide) {
    return fmt::format("data in {} is not pixels: it has values of more than {} bits",
                       too_wide.text(), frame.bits());
  }
  if (const auto dark = std::ranges::min_element(column_peaks); *dark < black / 2) {
    return fmt::format("column {} was not written: it is below the black level",
                       dark - column_peaks.begin());
  }
  for (const FrameView& other : noisy ? earlier : earlier.first(0)) {
    if (auto stale = find_stale_lines(frame, other)) return stale;
  }
  return std::nullopt;
}

}  // namespace ipuemu
