#include "ipu/isys/frame_writer.h"

#include <algorithm>

#include "core/random.h"

namespace ipuemu {
namespace {

constexpr size_t cache_line = 64;
constexpr double stale_fraction = 0.07;

/// CSI-2's packing: each pixel's high 8 bits, then one byte with the low bits of the group.
template <unsigned Bits>
void pack_raw(std::span<const uint16_t> samples, std::byte* out) {
  constexpr unsigned low_bits = Bits - 8;
  constexpr size_t group = 8 / low_bits;
  for (size_t first = 0; first < samples.size(); first += group, out += group + 1) {
    unsigned low = 0;
    for (size_t i = 0; i < group; ++i) {
      out[i] = static_cast<std::byte>(samples[first + i] >> low_bits);
      low |= (samples[first + i] & bits(low_bits - 1, 0)) << (i * low_bits);
    }
    out[group] = static_cast<std::byte>(low);
  }
}

/// `samples` is padded to a multiple of four.
std::span<const std::byte> lay_out(std::span<const uint16_t> samples, DataType type,
                                   SampleLayout layout, std::vector<std::byte>& scratch) {
  if (layout == SampleLayout::words) return std::as_bytes(samples);
  scratch.resize(2 * samples.size());
  if (type == DataType::raw10) {
    pack_raw<10>(samples, scratch.data());
  } else if (type == DataType::raw12) {
    pack_raw<12>(samples, scratch.data());
  } else if (type == DataType::raw16) {
    pack_raw<16>(samples, scratch.data());
  } else {
    const size_t swap = layout == SampleLayout::swapped ? 1 : 0;
    for (size_t i = 0; i < samples.size(); ++i)
      scratch[i] = static_cast<std::byte>(samples[i ^ swap]);
  }
  return scratch;
}

}  // namespace

size_t line_bytes(DataType type, uint32_t width, SampleLayout layout) {
  if (layout == SampleLayout::words) return size_t{2} * width * samples_per_pixel(type);
  return (size_t{width} * bits_per_pixel(type) + 7) / 8;
}

void FrameWriter::write_strip(uint32_t strip) const {
  const size_t sample_count = size_t{payload.width} * samples_per_pixel(payload.type);
  const size_t bytes = std::min<size_t>(line_bytes(payload.type, payload.width, layout), stride);
  std::vector<uint16_t> samples((sample_count + 3) / 4 * 4);
  std::vector<std::byte> scratch;
  const uint32_t end = std::min(line_count, (strip + 1) * lines_per_strip);
  for (uint32_t line = strip * lines_per_strip; line < end; ++line) {
    payload.lines->render(first_line + line, std::span(samples).first(sample_count));
    const auto data = lay_out(samples, payload.type, layout, scratch).first(bytes);
    const size_t offset = size_t{line} * stride;
    if (!stale_lines_seed) {
      buffer.write(offset, data);
      continue;
    }
    uint64_t random = *stale_lines_seed + (uint64_t{line} << 32);
    for (size_t at = 0; at < bytes; at += cache_line) {
      if (next_fraction(random) < stale_fraction) continue;
      buffer.write(offset + at, data.subspan(at, std::min(cache_line, bytes - at)));
    }
  }
}

}  // namespace ipuemu
