#include "isys/stream_config.h"

#include <ipufw_ipu7.h>

#include <algorithm>

namespace ipuemu::firmware::isys {
namespace {

constexpr uint16_t no_foreign_key = 0xffff;
constexpr uint8_t any_pbk = 0xff;

/// One way that the DMA can store a data type.
struct Conversion {
  uint8_t data_type;
  FrameFormat format;
  bool keep_packed;
  uint32_t layout;
  uint32_t bits_in_memory;
};

constexpr auto conversions = std::to_array<Conversion>({
    {0x12, FrameFormat::raw8, false, IPUFW_LAYOUT_WIRE, 8},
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
});

const Conversion* find_conversion(const InputPin& input, const OutputPin& output) {
  const auto* found = std::ranges::find_if(conversions, [&](const Conversion& conversion) {
    return conversion.data_type == input.data_type && conversion.format == output.format &&
           conversion.keep_packed == (input.keep_packed != 0);
  });
  return found == conversions.end() ? nullptr : found;
}

/// Keeps the first requirement that fails.
struct Validator {
  void require(bool holds, StreamError error, const char* field, uint32_t value,
               const std::string& rule) {
    if (holds || refusal) return;
    refusal = {report(error),
               fmt::format("{}{} is {} ({:#x}).\nIt must {}.", scope, field, value, value, rule)};
    refusal->error.details[0] = value;
  }
  void require_range(uint32_t value, uint32_t lowest, uint32_t highest, StreamError error,
                     const char* field) {
    require(value >= lowest && value <= highest, error, field, value,
            lowest == highest ? fmt::format("be {}", lowest)
                              : fmt::format("be from {} to {}", lowest, highest));
  }
  void require_equal(uint32_t value, uint32_t wanted, StreamError error, const char* field) {
    require_range(value, wanted, wanted, error, field);
  }

  std::string scope;
  std::optional<Refusal> refusal;
};

void validate_input(Validator& v, const InputPin& pin) {
  v.require_range(pin.width, 2, IPUFW_DMA_MAX_WIDTH, StreamError::width, "width");
  v.require_range(pin.height, 1, IPUFW_DMA_MAX_HEIGHT, StreamError::height, "height");
  v.require_range(pin.sync_messages, 0, 0xff, StreamError::sync_messages, "sync_msg_map");
  v.require(std::ranges::count(conversions, pin.data_type, &Conversion::data_type) > 0,
            StreamError::data_type, "dt", pin.data_type,
            "be RAW8, RAW10, RAW12, YUV422, RGB565, RGB888 or embedded data");
  v.require_equal(pin.rename_data_type, 0, StreamError::input_configuration, "dt_rename_mode");
}

void validate_output(Validator& v, const OutputPin& pin, const InputPin& input) {
  v.require_equal(pin.destination, 0, StreamError::inconsistent, "link.dest");
  v.require_equal(pin.foreign_key, no_foreign_key, StreamError::foreign_key, "link.foreign_key");
  v.require_equal(pin.streaming_mode, 0, StreamError::streaming_mode, "link.streaming_mode");
  v.require_equal(pin.pbk_id, any_pbk, StreamError::pbk_id, "link.pbk_id");
  v.require_equal(pin.pbk_slot, any_pbk, StreamError::pbk_slot, "link.pbk_slot_id");
  v.require_equal(pin.software_managed, 1, StreamError::software_managed, "link.use_sw_managed");
  v.require_equal(pin.dpcm, 0, StreamError::dpcm, "dpcm.enable");
  v.require_equal(pin.early_ack, 0, StreamError::early_ack, "early_ack_en");
  v.require_range(uint32_t{pin.crop_top} + pin.crop_bottom, 0, input.height - 1,
                  StreamError::inconsistent, "crop.line_top + crop.line_bottom");

  const Conversion* conversion = find_conversion(input, pin);
  v.require(conversion != nullptr, StreamError::frame_format, "ft",
            static_cast<uint32_t>(pin.format),
            fmt::format("suit data type {:#x} with disable_mipi_unpacking = {}", input.data_type,
                        input.keep_packed));
  if (v.refusal) return;
  const uint32_t line = (input.width * conversion->bits_in_memory + 7) / 8;
  v.require_range(pin.stride, line, IPUFW_DMA_MAX_STRIDE, StreamError::stride, "stride");
  v.require(pin.stride % IPUFW_DMA_ALIGNMENT == 0, StreamError::stride, "stride", pin.stride,
            fmt::format("be a multiple of {}", IPUFW_DMA_ALIGNMENT));
}

}  // namespace

std::optional<Refusal> validate(const StreamConfig& config) {
  Validator v;
  v.require_range(config.port, 0, IPUFW_DMA_PORTS - 1, StreamError::port, "port_id");
  v.require_range(config.channel, 0, IPUFW_DMA_CHANNELS - 1, StreamError::channel, "vc");
  v.require_range(config.messages, 0, 0x3ff, StreamError::stream_messages, "stream_msg_map");
  v.require_range(config.input_count, 1, pin_count, StreamError::input_pins, "nof_input_pins");
  v.require_range(config.output_count, 1, pin_count, StreamError::output_pins, "nof_output_pins");
  for (unsigned pin = 0; !v.refusal && pin < config.input_count; ++pin) {
    v.scope = fmt::format("input_pins[{}].", pin);
    validate_input(v, config.inputs[pin]);
  }
  for (unsigned pin = 0; !v.refusal && pin < config.output_count; ++pin) {
    const OutputPin& output = config.outputs[pin];
    v.scope = fmt::format("output_pins[{}].", pin);
    v.require_range(output.input_pin, 0, config.input_count - 1U, StreamError::input_pin_id,
                    "input_pin_id");
    if (!v.refusal) validate_output(v, output, config.inputs[output.input_pin]);
  }
  return v.refusal;
}

uint32_t dma_layout(const StreamConfig& config, unsigned pin) {
  const OutputPin& output = config.outputs[pin];
  return find_conversion(config.inputs[output.input_pin], output)->layout;
}

Extent frame_extent(const StreamConfig& config, unsigned pin, Iova buffer) {
  const OutputPin& output = config.outputs[pin];
  const uint32_t lines =
      config.inputs[output.input_pin].height - output.crop_top - output.crop_bottom;
  return {buffer,
          uint64_t{lines} * output.stride + std::max(output.stride, IPUFW_DMA_MIN_OVERSHOOT)};
}

}  // namespace ipuemu::firmware::isys
