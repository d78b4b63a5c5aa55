#pragma once

#include <cmath>

#include "image/frame/preview.h"
#include "ipu/isp/host_graph.h"
#include "support/pictures.h"

namespace ipuemu {

/// The ISP with default settings, for frames like the one that it is made from.
struct IspRig {
  explicit IspRig(const Mosaic& like, uint32_t stages = IPU_ISP_STAGES_ALL, uint8_t bits = 10)
      : settings({like.width, like.height, 2 * like.width,
                  to_number(*FrameReader(like.view()).bayer_order()), bits, IPU_ISP_PACKING_WORDS,
                  0}) {
    settings.set_stages(stages);
  }

  /// Returns output 0.
  const std::vector<uint8_t>& run(const Mosaic& frame) {
    graph.run(settings, HostMemory::copy_of(std::span(frame.samples)));
    return graph.outputs[0]->bytes;
  }

  int luma(uint32_t x, uint32_t y, size_t output = 0) const {
    return graph.outputs[output]->bytes[y * settings.bbps.outputs[output].stride + x];
  }

  IspSettings settings;
  HostGraph graph{{.rgb = true}};
};

/// A 10-bit GRBG frame of `code(x, y)`.
template <class Code>
Mosaic painted_mosaic(uint32_t width, uint32_t height, Code code) {
  Mosaic frame{width, height, "BA10", std::vector<uint16_t>(size_t{width} * height)};
  for (uint32_t i = 0; i < frame.samples.size(); ++i) {
    frame.samples[i] = static_cast<uint16_t>(code(i % width, i / width));
  }
  return frame;
}

template <class T>
std::vector<T> values_in(const HostGraph::Buffer& buffer) {
  std::vector<T> values(buffer->size() / sizeof(T));
  buffer->read(0, std::as_writable_bytes(std::span(values)));
  return values;
}

inline double psnr_of(std::span<const uint8_t> a, std::span<const uint8_t> b) {
  double squares = 0;
  for (size_t i = 0; i < a.size(); ++i) squares += (a[i] - b[i]) * (a[i] - b[i]);
  return 10 * std::log10(255.0 * 255 * static_cast<double>(a.size()) / squares);
}

}  // namespace ipuemu
