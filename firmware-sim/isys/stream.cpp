#include "isys/stream.h"

#include <ipufw_ipu7.h>

#include <algorithm>

namespace ipuemu::firmware::isys {
namespace {

constexpr uint32_t every_message = ~0U;

const Event command_event{"firmware.command", "The firmware took a command from the driver"};
const Check bad_command{"stream.command",
                        "A command has a known type and names its queue's stream"};
const Check bad_state{"stream.state",
                      "A stream is opened, started, given buffers, flushed and closed, in order"};
const Check bad_config{"stream.config", "A stream's configuration must be one that the ABI allows"};
const Check bad_capture{"stream.capture",
                        "A capture has aligned buffers and a message that is not still in use"};
const Check overrun{"dma.overrun",
                    "A frame and the DMA's overshoot must not reach other memory that is in use"};
const Check left_open{"stream.left-open", "Every stream is closed before the firmware shuts down"};
const Fault open_error{"firmware.open-error", "STREAM_OPEN fails with code `value` (24)"};
const Fault start_error{"firmware.start-error", "A stream's start fails with code `value` (8)"};
const Fault capture_error{"firmware.capture-error", "STREAM_CAPTURE fails with code `value` (8)"};
const Fault flush_ignored{"firmware.flush-unanswered", "A flush is carried out but not answered"};
const Fault close_ignored{"firmware.close-unanswered", "A close is carried out but not answered"};

ErrorReport frame_error(uint32_t event) {
  if ((event & IPUFW_EVENT_DROPPED) != 0) return report(CaptureError::frame_dropped);
  if ((event & IPUFW_EVENT_LOST_SYNC) != 0) return report(CaptureError::phy_sync);
  if ((event & IPUFW_EVENT_BAD_HEADER) != 0) return report(CaptureError::packet_header);
  if ((event & IPUFW_EVENT_BAD_CRC) != 0) return report(CaptureError::payload_crc);
  if ((event & IPUFW_EVENT_OVERFLOW) != 0) return report(CaptureError::pixel_buffer_overflow);
  if ((event & IPUFW_EVENT_BAD_SIZE) != 0) return report(CaptureError::bad_frame_size);
  return {};
}

struct Acknowledgement {
  ResponseType type;
  Subscription subscription;
};

Acknowledgement acknowledgement(CommandType type) {
  switch (type) {
    case CommandType::start:
      return {ResponseType::start_ack, on_start};
    case CommandType::capture:
      return {ResponseType::capture_ack, on_capture_ack};
    case CommandType::abort:
      return {ResponseType::abort_ack, on_abort};
    case CommandType::flush:
      return {ResponseType::flush_ack, on_flush};
    case CommandType::close:
      return {ResponseType::close_ack, on_close};
    case CommandType::open:
      break;
  }
  return {ResponseType::open_done, on_open};
}

}  // namespace

Stream::Stream(Host host, uint8_t id, Responder& responder, Neighbours neighbours)
    : host_(host), id_(id), responder_(responder), neighbours_(std::move(neighbours)) {}

const char* Stream::describe(State state) {
  if (state == State::closed) return "closed";
  return state == State::open ? "open but stopped" : "running";
}

void Stream::answer(const Command& command, ErrorReport error, const BufferSet* set) {
  const auto [type, subscription] = acknowledgement(command.type);
  const bool per_frame = type == ResponseType::capture_ack && set != nullptr;
  responder_.send({.handle = command.handle,
                   .error = error,
                   .type = type,
                   .stream = id_,
                   .frame_id = set != nullptr ? set->frame_id : uint8_t{}},
                  per_frame ? set->messages : config_.messages, subscription);
}

void Stream::execute(const Command& command) {
  host_.trace(command_event, "{} stream {}", name(command.type), command.stream);
  if (command.type > CommandType::close) {
    const bool unwritten = std::byte{static_cast<uint8_t>(command.type)} == InputQueue::spent;
    host_.fail(bad_command, "Stream {}'s queue holds {}.\n{}", id_,
               unwritten ? "a token that the driver never filled in"
                         : fmt::format("a command of type {}", static_cast<int>(command.type)),
               "Fill in the slot at the write index, then move the index by one.");
    answer(command, report(GeneralError::invalid_message_type));
  } else if (command.stream != id_) {
    host_.fail(bad_command,
               "{} for stream {} came through stream {}'s queue.\nStream N uses queue {} + N.",
               name(command.type), command.stream, id_, first_stream_queue);
    answer(command, report(StreamError::stream_id));
  } else if (!in_state_for(command)) {
    answer(command, command.type == CommandType::capture ? report(CaptureError::invalid_state)
                                                         : report(StreamError::invalid_state));
  } else if (command.type == CommandType::open) {
    open(command);
  } else if (command.type == CommandType::start || command.type == CommandType::capture) {
    capture(command);
  } else if (command.type == CommandType::close) {
    state_ = State::closed;
    if (!host_.fires(close_ignored)) answer(command);
  } else {
    stop(command);
  }
}

bool Stream::in_state_for(const Command& command) {
  State needed = State::running;
  if (command.type == CommandType::open) needed = State::closed;
  if (command.type == CommandType::start || command.type == CommandType::close)
    needed = State::open;
  if (state_ == needed) return true;
  host_.fail(bad_state,
             "The driver sent {} while stream {} was {}; it must be {}.\n"
             "The order is open, start, capture, flush or abort, close, on error paths too.",
             name(command.type), id_, describe(state_), describe(needed));
  return false;
}

void Stream::open(const Command& command) {
  const std::optional<StreamConfig> config = host_.read<StreamConfig>(command.payload);
  if (!config) return answer(command, report(CaptureError::payload_pointer));
  std::optional<Refusal> refusal = validate(*config);
  if (!refusal && neighbours_.source_in_use(*config)) {
    refusal = {report(StreamError::no_resources),
               fmt::format("another stream has port {}, virtual channel {}.\nClose that one first.",
                           config->port, config->channel)};
  }
  if (refusal) {
    host_.fail(bad_config, "The firmware refused to open stream {} (error {}): {}", id_,
               refusal->error.code, refusal->reason);
    return answer(command, refusal->error);
  }
  if (const auto code = host_.fires(open_error, report(StreamError::no_resources).code)) {
    return answer(command, report(StreamError{*code}));
  }
  config_ = *config;
  state_ = State::open;
  program_dma();
  answer(command);
}

void Stream::capture(const Command& command) {
  const std::optional<BufferSet> set = host_.read<BufferSet>(command.payload);
  if (!set) return answer(command, report(CaptureError::payload_pointer));
  if (const std::optional<Refusal> refusal = validate_capture(command, *set)) {
    host_.fail(bad_capture, "The firmware refused {} on stream {} (error {}): {}",
               name(command.type), id_, refusal->error.code, refusal->reason);
    return answer(command, refusal->error, &*set);
  }
  const bool starts = command.type == CommandType::start;
  if (const auto code =
          host_.fires(starts ? start_error : capture_error, report(CaptureError::prepare).code)) {
    return answer(command, report(CaptureError{*code}), &*set);
  }
  if (starts) {
    state_ = State::running;
    enable_dma(true);
  }
  for (unsigned pin = 0; pin < config_.output_count && set->skip == 0; ++pin) {
    const Extent extent = frame_extent(config_, pin, set->buffers[pin].address);
    const std::string victim = extent.overlaps({command.payload, sizeof(BufferSet)})
                                   ? "its own capture message"
                                   : neighbours_.find_overlap(extent);
    if (!victim.empty()) {
      host_.fail(
          overrun,
          "A frame at IOVA {:#x} takes {} bytes with the DMA's overshoot, and runs into {}.\n"
          "A buffer needs stride * height bytes, and then a line or 1024, whichever is more.",
          to_number(extent.start), extent.size, victim);
    }
    host_.write32(dma(IPUFW_STREAM_PIN(pin) + IPUFW_PIN_ADDRESS), to_number(extent.start));
  }
  captures_.push_back({command, *set});
  host_.write32(dma(IPUFW_STREAM_QUEUE), set->skip != 0 ? IPUFW_QUEUE_SKIP : 0);
  answer(command, {}, &*set);
}

std::optional<Refusal> Stream::validate_capture(const Command& command,
                                                const BufferSet& set) const {
  if (captures_.size() == IPUFW_DMA_QUEUE_DEPTH) {
    return Refusal{report(CaptureError::no_command_slot),
                   fmt::format("{} captures wait already.\nQueue no more.", captures_.size())};
  }
  if (set.messages > 0x3f) {
    return Refusal{report(CaptureError::frame_messages),
                   fmt::format("capture_msg_map is {:#x}.\nOnly bits 5:0 exist.", set.messages)};
  }
  if (std::ranges::any_of(captures_, [&](const Capture& other) {
        return other.command.payload == command.payload;
      })) {
    return Refusal{
        report(CaptureError::payload_pointer),
        fmt::format("its message, at IOVA {:#x}, belongs to a capture that still waits.\n"
                    "Reuse a message only after its PIN_DATA_READY.",
                    to_number(command.payload))};
  }
  for (unsigned pin = 0; pin < config_.output_count && set.skip == 0; ++pin) {
    const uint32_t address = to_number(set.buffers[pin].address);
    if (address != 0 && address % IPUFW_DMA_ALIGNMENT == 0) continue;
    return Refusal{report(CaptureError::output_pin),
                   fmt::format("pin {}'s buffer is at IOVA {:#x}.\nGive each pin a mapped buffer, "
                               "aligned to {} bytes.",
                               pin, address, IPUFW_DMA_ALIGNMENT)};
  }
  return std::nullopt;
}

void Stream::stop(const Command& command) {
  flush_ = command;
  state_ = State::flushing;
  // A flush lets the queued captures finish, so it never ends if the source sends nothing.
  if (command.type == CommandType::abort || command.force != 0 || captures_.empty()) finish_flush();
}

void Stream::finish_flush() {
  enable_dma(false);
  captures_.clear();
  state_ = State::open;
  if (!host_.fires(flush_ignored)) answer(*flush_);
}

void Stream::on_dma_event(uint32_t event, uint64_t timestamp) {
  const bool dropped = (event & IPUFW_EVENT_DROPPED) != 0;
  const bool ends = (event & IPUFW_EVENT_FRAME_END) != 0;
  if (!dropped && captures_.empty()) return;
  Subscription subscription = ends ? on_frame_end : on_frame_start;
  if (dropped) subscription = ends ? on_dropped_end : on_dropped_start;
  responder_.send({.handle = dropped ? 0 : captures_.front().command.handle,
                   .error = dropped ? frame_error(event) : ErrorReport{},
                   .timestamp = timestamp,
                   .type = ends ? ResponseType::frame_end : ResponseType::frame_start,
                   .stream = id_,
                   .frame_id = dropped ? uint8_t{} : captures_.front().set.frame_id},
                  config_.inputs[0].sync_messages, subscription);
  if (ends && !dropped) finish_capture(event, timestamp);
}

void Stream::finish_capture(uint32_t event, uint64_t timestamp) {
  const auto [command, set] = captures_.front();
  captures_.pop_front();
  Response response{.handle = command.handle,
                    .error = frame_error(event),
                    .timestamp = timestamp,
                    .type = ResponseType::pin_data_ready,
                    .stream = id_,
                    .frame_id = set.frame_id,
                    .skipped = set.skip};
  for (; response.pin < config_.output_count; ++response.pin) {
    response.buffer = set.buffers[response.pin];
    const bool interrupts = config_.outputs[response.pin].interrupt != 0;
    responder_.send(response, set.messages & (interrupts ? every_message : ~on_pin_data.interrupt),
                    on_pin_data);
  }
  responder_.send({.handle = command.handle,
                   .timestamp = timestamp,
                   .type = command.type == CommandType::start ? ResponseType::start_done
                                                              : ResponseType::capture_done,
                   .stream = id_,
                   .frame_id = set.frame_id},
                  set.messages, on_capture_done);
  if (state_ == State::flushing && captures_.empty()) finish_flush();
}

void Stream::shut_down(bool close_waits) {
  if (state_ == State::closed) return;
  enable_dma(false);
  if (close_waits) return;
  host_.fail(left_open,
             "The driver shut the firmware down while stream {} was {}.\n"
             "Flush and close every stream that was opened, on error paths too.",
             id_, describe(state_));
}

bool Stream::uses_source_of(const StreamConfig& config) const {
  return state_ != State::closed && config_.port == config.port &&
         config_.channel == config.channel;
}

std::string Stream::find_overlap(const Extent& extent) const {
  for (const auto& [command, set] : captures_) {
    if (extent.overlaps({command.payload, sizeof set})) {
      return fmt::format("the capture message at {:#x}", to_number(command.payload));
    }
    for (unsigned pin = 0; pin < config_.output_count && set.skip == 0; ++pin) {
      const Iova buffer = set.buffers[pin].address;
      if (extent.overlaps(frame_extent(config_, pin, buffer))) {
        return fmt::format("the queued buffer at {:#x}", to_number(buffer));
      }
    }
  }
  return {};
}

uint32_t Stream::dma(uint32_t offset) const { return IPUFW_DMA + IPUFW_DMA_STREAM(id_) + offset; }

void Stream::program_dma() const {
  for (unsigned pin = 0; pin < config_.output_count; ++pin) {
    const OutputPin& output = config_.outputs[pin];
    const InputPin& input = config_.inputs[output.input_pin];
    const uint32_t base = dma(IPUFW_STREAM_PIN(pin));
    host_.write32(base + IPUFW_PIN_FORMAT, input.data_type |
                                               dma_layout(config_, pin) << IPUFW_PIN_LAYOUT_SHIFT |
                                               (output.snoop != 0 ? IPUFW_PIN_SNOOP : 0));
    host_.write32(base + IPUFW_PIN_SIZE, input.height << 16 | input.width);
    host_.write32(base + IPUFW_PIN_CROP, uint32_t{output.crop_bottom} << 16 | output.crop_top);
    host_.write32(base + IPUFW_PIN_STRIDE, output.stride);
  }
}

void Stream::enable_dma(bool enable) const {
  host_.write32(dma(IPUFW_STREAM_CONTROL),
                (enable ? IPUFW_STREAM_ENABLE : 0) |
                    uint32_t{config_.port} << IPUFW_STREAM_PORT_SHIFT |
                    uint32_t{config_.channel} << IPUFW_STREAM_CHANNEL_SHIFT |
                    uint32_t{config_.output_count} << IPUFW_STREAM_PINS_SHIFT);
}

}  // namespace ipuemu::firmware::isys
