#include "image/frame/nv12.h"

#include "image/frame/ycbcr.h"

namespace ipuemu {

RgbImage nv12_to_rgb(std::span<const uint8_t> bytes, const ipu_isp_output& layout,
                     ipu_isp_encoding encoding) {
  using Matrix = YcbcrDecoder::Matrix;
  using Range = YcbcrDecoder::Range;
  const YcbcrDecoder decoder(encoding == IPU_ISP_BT709 ? Matrix::bt709 : Matrix::bt601,
                             encoding == IPU_ISP_BT601_FULL_RANGE ? Range::full : Range::limited,
                             8);
  // The chroma sample on the other side of pixel `at` from its own.
  const auto further = [](size_t at, size_t size) {
    return (at % 2 == 0 ? std::max<size_t>(at, 1) - 1 : std::min(at + 1, size - 1)) / 2;
  };
  RgbImage image{layout.width, layout.height,
                 std::vector<uint8_t>(size_t{3} * layout.width * layout.height)};
  uint8_t* out = image.samples.data();
  for (size_t y = 0; y < layout.height; ++y) {
    const uint8_t* luma = &bytes[y * layout.stride];
    const uint8_t* near = &bytes[(layout.height + y / 2) * layout.stride];
    const uint8_t* far = &bytes[(layout.height + further(y, layout.height)) * layout.stride];
    for (size_t x = 0; x < layout.width; ++x) {
      const auto chroma = [&](size_t part) {
        const size_t own = x / 2 * 2 + part;
        const size_t other = further(x, layout.width) * 2 + part;
        return (9 * near[own] + 3 * (near[other] + far[own]) + far[other] + 8) / 16;
      };
      std::array<uint16_t, 3> rgb{};
      decoder.decode(luma[x], chroma(0), chroma(1), rgb.data());
      for (const uint16_t code : rgb) *out++ = static_cast<uint8_t>(code);
    }
  }
  return image;
}

}  // namespace ipuemu
