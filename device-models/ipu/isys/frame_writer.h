#pragma once

#include <optional>

#include "camera/link/frame.h"
#include "ipu/mmu/dma_buffer.h"

namespace ipuemu {

/// How samples are laid out in memory. The values are those of the DMA's pin registers.
enum class SampleLayout : uint32_t { wire = 0, words = 1, swapped = 2 };

/// How a frame lies in memory.
struct FrameGeometry {
  uint32_t width;
  uint32_t height;
  uint32_t stride;
  DataType type;
  SampleLayout layout;
};

/// The bytes that one line takes in memory.
size_t line_bytes(DataType type, uint32_t width, SampleLayout layout);

/// Puts a payload's lines into a buffer. Plain data, for worker threads.
struct FrameWriter {
  static constexpr uint32_t lines_per_strip = 64;

  Csi2Payload payload;
  SampleLayout layout{};
  DmaBuffer buffer;
  uint32_t stride = 0;
  uint32_t first_line = 0;
  uint32_t line_count = 0;
  /// With a seed, 7% of the buffer's 64-byte cache lines keep what they held.
  std::optional<uint64_t> stale_lines_seed{};

  uint32_t strips() const { return (line_count + lines_per_strip - 1) / lines_per_strip; }
  void write_strip(uint32_t strip) const;
};

}  // namespace ipuemu
