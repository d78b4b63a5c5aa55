#include "isys/pin_rules.h"

#include <ipufw_dma.h>

#include <algorithm>

namespace ipuemu::firmware::isys {
namespace {

constexpr auto conversions = std::to_array<Conversion>({
    {0x12, FrameFormat::raw8, false, IPUFW_LAYOUT_WIRE, 8},
    {0x12, FrameFormat::raw10, true, IPUFW_LAYOUT_WIRE, 10},
    {0x12, FrameFormat::raw12, true, IPUFW_LAYOUT_WIRE, 12},
    {0x12, FrameFormat::raw16, false, IPUFW_LAYOUT_WIRE, 16},
    {0x12, FrameFormat::binary8, false, IPUFW_LAYOUT_WIRE, 8},
    {0x1e, FrameFormat::uyvy, false, IPUFW_LAYOUT_WIRE, 16},
    {0x1e, FrameFormat::yuyv, false, IPUFW_LAYOUT_SWAPPED, 16},
    {0x22, FrameFormat::rgb565, false, IPUFW_LAYOUT_WIRE, 16},
    {0x24, FrameFormat::rgb888, false, IPUFW_LAYOUT_WIRE, 24},
    {0x2a, FrameFormat::raw8, false, IPUFW_LAYOUT_WIRE, 8},
    {0x2a, FrameFormat::raw16, false, IPUFW_LAYOUT_WORDS, 16},
    {0x2b, FrameFormat::raw10, true, IPUFW_LAYOUT_WIRE, 10},
    {0x2b, FrameFormat::raw16, false, IPUFW_LAYOUT_WORDS, 16},
    {0x2c, FrameFormat::raw12, true, IPUFW_LAYOUT_WIRE, 12},
    {0x2c, FrameFormat::raw16, false, IPUFW_LAYOUT_WORDS, 16},
    {0x2e, FrameFormat::raw16, false, IPUFW_LAYOUT_WORDS, 16},
});

}  // namespace

const Conversion* find_conversion(uint8_t data_type, FrameFormat format, bool keep_packed) {
  const auto* found = std::ranges::find_if(conversions, [&](const Conversion& conversion) {
    return conversion.data_type == data_type && conversion.format == format &&
           conversion.keep_packed == keep_packed;
  });
  return found == conversions.end() ? nullptr : found;
}

uint32_t dma_width(const Conversion& conversion, uint32_t width) {
  if (conversion.data_type != embedded_data_type) return width;
  return (width * conversion.bits_in_memory + 7) / 8;
}

void Validator::require(bool holds, ErrorReport error, const char* field, uint32_t value,
                        const std::string& rule) {
  if (holds || refusal) return;
  error.details[0] = value;
  refusal = {error,
             fmt::format("{}{} is {} ({:#x}).\nIt must {}.", scope, field, value, value, rule)};
}

void Validator::require_range(uint32_t value, uint32_t lowest, uint32_t highest, ErrorReport error,
                              const char* field) {
  require(value >= lowest && value <= highest, error, field, value,
          lowest == highest ? fmt::format("be {}", lowest)
                            : fmt::format("be from {} to {}", lowest, highest));
}

void Validator::require_data_type(uint8_t data_type, ErrorReport error) {
  require(std::ranges::count(conversions, data_type, &Conversion::data_type) > 0, error, "dt",
          data_type, "be RAW8, RAW10, RAW12, RAW16, YUV422, RGB565, RGB888 or embedded data");
}

void Validator::require_stride(uint32_t stride, uint32_t width, const Conversion& conversion,
                               ErrorReport error) {
  const uint32_t line = (width * conversion.bits_in_memory + 7) / 8;
  require_range(stride, line, IPUFW_DMA_MAX_STRIDE, error, "stride");
  require(stride % IPUFW_DMA_ALIGNMENT == 0, error, "stride", stride,
          fmt::format("be a multiple of {}", IPUFW_DMA_ALIGNMENT));
}

Extent frame_extent(const Pin& pin, Iova buffer) {
  const uint32_t lines = pin.height - pin.crop_top - pin.crop_bottom;
  return {buffer, uint64_t{lines} * pin.stride + std::max(pin.stride, IPUFW_DMA_MIN_OVERSHOOT)};
}

}  // namespace ipuemu::firmware::isys
