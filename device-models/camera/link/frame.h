#pragma once

// What travels over a MIPI CSI-2 link. Nothing here needs SystemC.

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "core/types.h"

namespace ipuemu {

enum class DataType : uint8_t {
  embedded = 0x12,
  yuv422_8 = 0x1e,
  rgb565 = 0x22,
  rgb888 = 0x24,
  raw8 = 0x2a,
  raw10 = 0x2b,
  raw12 = 0x2c,
  raw16 = 0x2e,
};

enum class VirtualChannel : uint8_t {};

/// Bits on the wire for one pixel; 0 for a type that is not modelled.
constexpr unsigned bits_per_pixel(DataType type) {
  switch (type) {
    case DataType::embedded:
    case DataType::raw8:
      return 8;
    case DataType::raw10:
      return 10;
    case DataType::raw12:
      return 12;
    case DataType::raw16:
    case DataType::yuv422_8:
    case DataType::rgb565:
      return 16;
    case DataType::rgb888:
      return 24;
  }
  return 0;
}

/// A sample is a pixel of a raw type, or a byte of any other type, in the order of the wire.
constexpr unsigned samples_per_pixel(DataType type) {
  return type < DataType::raw8 && bits_per_pixel(type) >= 16 ? bits_per_pixel(type) / 8 : 1;
}

/// The lines of one frame, computed on demand.
class LineSource {
 public:
  virtual ~LineSource() = default;
  /// Fills `samples`, which holds exactly one line. Called from several worker threads at once and
  /// in any order; the result depends on `line` alone.
  virtual void render(uint32_t line, std::span<uint16_t> samples) const = 0;
};

/// The long packets of one data type in a frame.
struct Csi2Payload {
  DataType type{};
  uint32_t width = 0;
  uint32_t height = 0;
  std::shared_ptr<const LineSource> lines;
};

/// How the transmitter drives the wires.
struct Csi2Signal {
  unsigned lanes = 0;
  uint64_t bits_per_second = 0;  ///< On each lane: twice the link frequency.
};

struct Csi2Frame {
  VirtualChannel channel{};
  Csi2Signal signal;
  SimTime readout{};  ///< From frame start to frame end.
  SimTime period{};   ///< From this frame's start to the next one's.
  std::vector<Csi2Payload> payloads;
  bool damaged = false;  ///< By an injected fault, so a receiver does not blame the driver.
};

/// The receiving end of a link.
class Csi2Sink {
 public:
  virtual ~Csi2Sink() = default;
  /// Returns whether the frame goes into a buffer.
  virtual bool frame_start(const Csi2Frame& frame) = 0;
  virtual void frame_end(VirtualChannel channel) = 0;
  /// Whether a frame that started now would find a buffer. No wire tells a real sensor this: it
  /// exists for `lockstep`.
  virtual bool buffer_waits(VirtualChannel channel) const = 0;
  /// `listener` runs whenever buffer_waits() may have become true.
  virtual void on_buffer_waiting(std::function<void()> listener) = 0;
};

}  // namespace ipuemu
