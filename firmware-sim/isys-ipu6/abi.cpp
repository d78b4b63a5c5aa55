#include "isys-ipu6/abi.h"

#include <ipufw_dma.h>

namespace ipuemu::firmware::isys::ipu6 {
namespace {

constexpr uint8_t unmapped_data_type = 0x40;
constexpr uint32_t pixels_in_order = 0xe4;
constexpr ErrorReport bad_stream = report(Error::stream_configuration);

/// A request for an interrupt is one for its response too.
void subscribe(Subscriptions& subscriptions, ResponseType type, uint8_t respond,
               uint8_t interrupt) {
  subscriptions.add(type, respond != 0 || interrupt != 0, interrupt != 0);
}

void validate_input(Validator& v, const InputPin& pin) {
  v.require_range(pin.width, 2, IPUFW_DMA_MAX_WIDTH, bad_stream, "input_res.width");
  v.require_range(pin.height, 1, IPUFW_DMA_MAX_HEIGHT - 2, bad_stream, "input_res.height");
  v.require_data_type(pin.data_type, bad_stream);
  v.require_equal(pin.mapped_data_type, unmapped_data_type, bad_stream, "mapped_dt");
  v.require_equal(pin.decompression, 0, bad_stream, "mipi_decompression");
  v.require_equal(pin.capture_mode, 0, bad_stream, "capture_mode");
}

uint32_t bits_on_the_link(const Conversion& conversion) {
  constexpr uint32_t raw8_data_type = 0x2a;
  if (conversion.layout != IPUFW_LAYOUT_WORDS) return conversion.bits_in_memory;
  return 8 + 2 * (conversion.data_type - raw8_data_type);
}

/// Embedded data is bytes on the link, whatever the width of the pixels that they imitate.
std::optional<Conversion> conversion_of(const InputPin& input, const OutputPin& output) {
  const FrameFormat format{output.format};
  const bool packets = output.type == PinType::packets;
  if (input.data_type == embedded_data_type && packets && format >= FrameFormat::raw8 &&
      format <= FrameFormat::raw16) {
    const uint32_t bits = 8 + 2 * (output.format - static_cast<uint32_t>(FrameFormat::raw8));
    return Conversion{input.data_type, format, true, IPUFW_LAYOUT_WIRE, bits};
  }
  const bool is_packed = format == FrameFormat::raw10 || format == FrameFormat::raw12;
  const Conversion* found = find_conversion(input.data_type, format, is_packed);
  if (found == nullptr || packets != (bits_on_the_link(*found) == found->bits_in_memory))
    return std::nullopt;
  return *found;
}

void validate_output(Validator& v, const OutputPin& pin, const InputPin& input, const Chip& chip) {
  const bool unpacks = pin.type == PinType::unpacked;
  v.require(unpacks || pin.type == PinType::packets, bad_stream, "pt",
            static_cast<uint32_t>(pin.type), "be 0 (MIPI) or 3 (RAW_SOC)");
  v.require_equal(pin.width, input.width, bad_stream, "output_res.width");
  v.require_equal(pin.height, input.height, bad_stream, "output_res.height");
  v.require_equal(pin.compression, 0, bad_stream, "reserve_compression");
  v.require_range(pin.sensor_type, chip.first_sensor_type, chip.last_sensor_type, bad_stream,
                  "sensor_type");
  if (unpacks) {
    v.require_equal(pin.writer_pixel_order, pixels_in_order, bad_stream,
                    "s2m_pixel_soc_pixel_remapping");
    v.require_equal(pin.back_end_pixel_order, pixels_in_order, bad_stream,
                    "csi_be_soc_pixel_remapping");
  }
  const std::optional<Conversion> conversion = conversion_of(input, pin);
  v.require(conversion.has_value(), bad_stream, "ft", pin.format,
            fmt::format("suit data type {:#x} on a {} pin", input.data_type,
                        unpacks ? "RAW_SOC" : "MIPI"));
  if (v.refusal) return;
  v.require_stride(pin.stride, pin.width, *conversion, bad_stream);
  v.scope = fmt::format("input_pins[{}].", pin.input_pin);
  v.require_equal(input.bits_per_pixel, bits_on_the_link(*conversion), bad_stream, "bits_per_pix");
  v.require_equal(input.discard_headers, unpacks ? 0 : 1, bad_stream, "mipi_store_mode");
}

std::optional<Refusal> validate(const StreamConfig& config, const Chip& chip) {
  Validator v;
  v.require_range(config.port, 0, chip.ports - 1, bad_stream, "src");
  v.require_range(config.channel, 0, IPUFW_DMA_CHANNELS - 1, bad_stream, "vc");
  v.require_equal(config.isl_use, 0, bad_stream, "isl_use");
  v.require_equal(config.sensor_mode, 0, bad_stream, "sensor_type");
  v.require_range(config.input_count, 1, IPUFW_DMA_PINS, bad_stream, "nof_input_pins");
  v.require_range(config.output_count, 1, IPUFW_DMA_PINS, bad_stream, "nof_output_pins");
  for (unsigned pin = 0; !v.refusal && pin < config.input_count; ++pin) {
    v.scope = fmt::format("input_pins[{}].", pin);
    validate_input(v, config.inputs[pin]);
  }
  for (unsigned pin = 0; !v.refusal && pin < config.output_count; ++pin) {
    const OutputPin& output = config.outputs[pin];
    v.scope = fmt::format("output_pins[{}].", pin);
    v.require_range(output.input_pin, 0, config.input_count - 1U, bad_stream, "input_pin_id");
    if (!v.refusal) validate_output(v, output, config.inputs[output.input_pin], chip);
  }
  return v.refusal;
}

Pin plan_pin(const InputPin& input, const OutputPin& output) {
  const Conversion conversion = *conversion_of(input, output);
  const uint32_t crop = input.crop_first_and_last_lines != 0 ? 1 : 0;
  return {.data_type = input.data_type,
          .layout = conversion.layout,
          .snoop = output.snoop != 0,
          .interrupts = output.interrupt != 0,
          .width = dma_width(conversion, input.width),
          .height = input.height + 2 * crop,
          .crop_top = crop,
          .crop_bottom = crop,
          .stride = output.stride};
}

}  // namespace

std::optional<Command> Encoding::peek(InputQueue& queue, uint16_t stream, uint32_t position) const {
  using enum CommandType;
  constexpr std::array types{open, start_empty, start, capture, abort, flush, close};
  const auto token = queue.peek<CommandToken>(position);
  if (!token) return std::nullopt;
  const CommandType type = token->type < types.size() ? types[token->type] : unknown;
  return Command{token->handle, token->payload, stream, type, token->type, false};
}

std::optional<StreamPlan> Encoding::read_plan(Host host, Iova message) const {
  using enum ResponseType;
  const std::optional<StreamConfig> config = host.read<StreamConfig>(message);
  if (!config) return std::nullopt;
  if (auto refusal = validate(*config, chip_)) return StreamPlan{.refusal = std::move(refusal)};
  StreamPlan plan{.port = config->port, .channel = config->channel};
  for (const OutputPin& output : std::span(config->outputs).first(config->output_count)) {
    plan.pins.push_back(plan_pin(config->inputs[output.input_pin], output));
  }
  for (const ResponseType always :
       {open_done, start_empty_ack, abort_ack, flush_ack, close_ack, pin_data_ready}) {
    plan.subscriptions.add(always, true, true);
  }
  subscribe(plan.subscriptions, dropped_start, config->respond_dropped.start,
            config->interrupt_dropped.start);
  subscribe(plan.subscriptions, dropped_end, config->respond_dropped.end,
            config->interrupt_dropped.end);
  return plan;
}

std::optional<BufferSet> Encoding::read_buffers(Host host, Iova message) const {
  using enum ResponseType;
  const std::optional<CaptureMessage> capture = host.read<CaptureMessage>(message);
  if (!capture) return std::nullopt;
  BufferSet set{.message = {message, sizeof *capture},
                .buffers = {capture->buffers.begin(), capture->buffers.end()}};
  const CaptureFlags& respond = capture->respond;
  const CaptureFlags& interrupt = capture->interrupt;
  subscribe(set.subscriptions, frame_start, respond.frame.start, interrupt.frame.start);
  subscribe(set.subscriptions, frame_end, respond.frame.end, interrupt.frame.end);
  for (const ResponseType type : {start_ack, capture_ack}) {
    subscribe(set.subscriptions, type, respond.ack, interrupt.ack);
  }
  for (const ResponseType type : {start_done, capture_done}) {
    subscribe(set.subscriptions, type, respond.done, interrupt.done);
  }
  Validator v;
  for (const PinBuffer& buffer : set.buffers) {
    v.require_equal(buffer.flags, 0, report(Error::frame_configuration), "compress");
  }
  set.refusal = v.refusal;
  return set;
}

ErrorReport Encoding::error(Problem problem) const {
  using enum Problem;
  switch (problem) {
    case unknown_command:
    case wrong_queue:
    case stream_state:
    case capture_state:
      return report(Error::command_sequence);
    case unreadable_payload:
    case bad_buffer:
      return report(Error::frame_configuration);
    case no_resources:
    case no_command_slot:
      return report(Error::no_resources);
    case cannot_prepare:
    case overflow:
    case bad_frame_size:
      return report(Error::stream_to_memory);
    // Only the receiver's own interrupts tell of a damaged link.
    case frame_dropped:
    case packet_header:
    case payload_crc:
    case lost_sync:
      break;
  }
  return report(Error::none);
}

Abi::Spelling Encoding::spelling(ResponseType type) const {
  constexpr std::array<Spelling, response_type_count> spellings{
      {{0, "STREAM_OPEN_DONE"},
       {2, "STREAM_START_AND_CAPTURE_ACK"},
       {3, "STREAM_CAPTURE_ACK"},
       {4, "STREAM_STOP_ACK"},
       {5, "STREAM_FLUSH_ACK"},
       {6, "STREAM_CLOSE_ACK"},
       {7, "PIN_DATA_READY"},
       {9, "FRAME_SOF"},
       {10, "FRAME_EOF"},
       {11, "STREAM_START_AND_CAPTURE_DONE"},
       {12, "STREAM_CAPTURE_DONE"},
       {15, "FRAME_SOF_DISCARDED"},
       {16, "FRAME_EOF_DISCARDED"},
       {1, "STREAM_START_ACK"}}};
  return spellings.at(static_cast<size_t>(type));
}

void Encoding::push(OutputQueue& queue, const Response& response, uint8_t type_number,
                    bool interrupt) const {
  queue.push(ResponseToken{response.handle, response.buffer, response.error.code,
                           response.error.details[0], response.timestamp, response.stream,
                           type_number, response.pin},
             interrupt);
}

}  // namespace ipuemu::firmware::isys::ipu6
