#include <ipufw_ipu7.h>

#include "isys-ipu7/abi.h"

namespace ipuemu::firmware::isys::ipu7 {
namespace {

const Conversion* conversion_of(const InputPin& input, const OutputPin& output) {
  return find_conversion(input.data_type, output.format, input.keep_packed != 0);
}

void validate_input(Validator& v, const InputPin& pin) {
  v.require_range(pin.width, 2, IPUFW_DMA_MAX_WIDTH, report(StreamError::width), "width");
  v.require_range(pin.height, 1, IPUFW_DMA_MAX_HEIGHT, report(StreamError::height), "height");
  v.require_range(pin.sync_messages, 0, 0xff, report(StreamError::sync_messages), "sync_msg_map");
  v.require_data_type(pin.data_type, report(StreamError::data_type));
  v.require_equal(pin.rename_data_type, 0, report(StreamError::input_configuration),
                  "dt_rename_mode");
}

void validate_output(Validator& v, const OutputPin& pin, const InputPin& input) {
  v.require_equal(pin.destination, 0, report(StreamError::inconsistent), "link.dest");
  v.require_equal(pin.foreign_key, no_foreign_key, report(StreamError::foreign_key),
                  "link.foreign_key");
  v.require_equal(pin.streaming_mode, 0, report(StreamError::streaming_mode),
                  "link.streaming_mode");
  v.require_equal(pin.pbk_id, any_pbk, report(StreamError::pbk_id), "link.pbk_id");
  v.require_equal(pin.pbk_slot, any_pbk, report(StreamError::pbk_slot), "link.pbk_slot_id");
  v.require_equal(pin.software_managed, 1, report(StreamError::software_managed),
                  "link.use_sw_managed");
  v.require_equal(pin.dpcm, 0, report(StreamError::dpcm), "dpcm.enable");
  v.require_equal(pin.early_ack, 0, report(StreamError::early_ack), "early_ack_en");
  v.require_range(uint32_t{pin.crop_top} + pin.crop_bottom, 0, input.height - 1,
                  report(StreamError::inconsistent), "crop.line_top + crop.line_bottom");

  const Conversion* conversion = conversion_of(input, pin);
  v.require(conversion != nullptr, report(StreamError::frame_format), "ft",
            static_cast<uint32_t>(pin.format),
            fmt::format("suit data type {:#x} with disable_mipi_unpacking = {}", input.data_type,
                        input.keep_packed));
  if (v.refusal) return;
  v.require_stride(pin.stride, input.width, *conversion, report(StreamError::stride));
}

std::optional<Refusal> validate(const StreamConfig& config) {
  Validator v;
  v.require_range(config.port, 0, IPUFW_DMA_PORTS - 1, report(StreamError::port), "port_id");
  v.require_range(config.channel, 0, IPUFW_DMA_CHANNELS - 1, report(StreamError::channel), "vc");
  v.require_range(config.messages, 0, 0x3ff, report(StreamError::stream_messages),
                  "stream_msg_map");
  v.require_range(config.input_count, 1, pin_count, report(StreamError::input_pins),
                  "nof_input_pins");
  v.require_range(config.output_count, 1, pin_count, report(StreamError::output_pins),
                  "nof_output_pins");
  for (unsigned pin = 0; !v.refusal && pin < config.input_count; ++pin) {
    v.scope = fmt::format("input_pins[{}].", pin);
    validate_input(v, config.inputs[pin]);
  }
  for (unsigned pin = 0; !v.refusal && pin < config.output_count; ++pin) {
    const OutputPin& output = config.outputs[pin];
    v.scope = fmt::format("output_pins[{}].", pin);
    v.require_range(output.input_pin, 0, config.input_count - 1U, report(StreamError::input_pin_id),
                    "input_pin_id");
    if (!v.refusal) validate_output(v, output, config.inputs[output.input_pin]);
  }
  return v.refusal;
}

}  // namespace

std::optional<StreamPlan> Encoding::read_plan(Host host, Iova message) const {
  const std::optional<StreamConfig> config = host.read<StreamConfig>(message);
  if (!config) return std::nullopt;
  if (auto refusal = validate(*config)) return StreamPlan{.refusal = std::move(refusal)};
  StreamPlan plan{
      .port = config->port,
      .channel = config->channel,
      .subscriptions = subscriptions_in(config->messages, stream_messages) |
                       subscriptions_in(config->inputs[0].sync_messages, sync_messages)};
  for (const OutputPin& output : std::span(config->outputs).first(config->output_count)) {
    const InputPin& input = config->inputs[output.input_pin];
    const Conversion& conversion = *conversion_of(input, output);
    plan.pins.push_back({input.data_type, conversion.layout, output.snoop != 0,
                         output.interrupt != 0, dma_width(conversion, input.width), input.height,
                         output.crop_top, output.crop_bottom, output.stride});
  }
  return plan;
}

}  // namespace ipuemu::firmware::isys::ipu7
