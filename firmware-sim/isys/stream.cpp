#include "isys/stream.h"

#include <ipufw_dma.h>

#include <algorithm>

namespace ipuemu::firmware::isys {
namespace {

const Event command_event{"firmware.command", "The firmware took a command from the driver"};
const Check bad_command{"stream.command",
                        "[required] A command has a known type and names its queue's stream"};
const Check bad_state{
    "stream.state",
    "[required] A stream is opened, started, given buffers, flushed and closed, in order"};
const Check bad_config{"stream.config",
                       "[assumed] A stream's configuration must be one that the ABI allows"};
const Check bad_capture{
    "stream.capture",
    "[assumed] A capture has aligned buffers and a message that is not still in use"};
const Check overrun{
    "dma.overrun",
    "[required] A frame and the DMA's overshoot must not reach other memory that is in use"};
const Check left_open{"stream.left-open",
                      "[assumed] Every stream is closed before the firmware shuts down"};
const Fault open_error{"firmware.open-error", "STREAM_OPEN fails with code `value` (24; IPU6: 7)"};
const Fault start_error{"firmware.start-error", "A stream's start fails with code `value` (8)"};
const Fault capture_error{"firmware.capture-error", "STREAM_CAPTURE fails with code `value` (8)"};
const Fault flush_ignored{"firmware.flush-unanswered", "A flush is carried out but not answered"};
const Fault close_ignored{"firmware.close-unanswered", "A close is carried out but not answered"};

ResponseType acknowledgement(CommandType type) {
  using enum ResponseType;
  // In the order of CommandType.
  constexpr std::array answers{open_done, start_ack, capture_ack,     abort_ack,
                               flush_ack, close_ack, start_empty_ack, open_done};
  return answers.at(static_cast<size_t>(type));
}

}  // namespace

Stream::Stream(Host host, const Abi& abi, uint8_t id, Responder& responder, Neighbours neighbours)
    : host_(host), abi_(abi), id_(id), responder_(responder), neighbours_(std::move(neighbours)) {}

ErrorReport Stream::frame_error(uint32_t event) const {
  for (const auto& [flag, problem] : {std::pair{IPUFW_EVENT_DROPPED, Problem::frame_dropped},
                                      {IPUFW_EVENT_LOST_SYNC, Problem::lost_sync},
                                      {IPUFW_EVENT_BAD_HEADER, Problem::packet_header},
                                      {IPUFW_EVENT_BAD_CRC, Problem::payload_crc},
                                      {IPUFW_EVENT_OVERFLOW, Problem::overflow},
                                      {IPUFW_EVENT_BAD_SIZE, Problem::bad_frame_size}}) {
    const ErrorReport error = abi_.error(problem);
    if ((event & flag) != 0 && error.code != 0) return error;
  }
  return {};
}

std::optional<ErrorReport> Stream::injected(const Fault& fault, Problem usual) const {
  const ErrorReport error = abi_.error(usual);
  const std::optional<uint32_t> code = host_.fires(fault, error.code);
  return code ? std::optional(ErrorReport{error.group, *code}) : std::nullopt;
}

const char* Stream::describe(State state) {
  if (state == State::closed) return "closed";
  return state == State::open ? "open but stopped" : "running";
}

void Stream::answer(const Command& command, ErrorReport error, const BufferSet* set) {
  responder_.send({.handle = command.handle,
                   .error = error,
                   .type = acknowledgement(command.type),
                   .stream = id_,
                   .frame_id = set != nullptr ? set->frame_id : uint8_t{}},
                  set != nullptr ? plan_.subscriptions | set->subscriptions : plan_.subscriptions);
}

void Stream::execute(const Command& command) {
  host_.trace(command_event, "{} stream {}", name(command.type), command.stream);
  if (command.type == CommandType::unknown) {
    const bool unwritten = std::byte{static_cast<uint8_t>(command.number)} == InputQueue::spent;
    host_.fail(bad_command, "Stream {}'s queue holds {}.\n{}", id_,
               unwritten ? "a token that the driver never filled in"
                         : fmt::format("a command of type {}", command.number),
               "Fill in the slot at the write index, then move the index by one.");
    answer(command, abi_.error(Problem::unknown_command));
  } else if (command.stream != id_) {
    host_.fail(bad_command,
               "{} for stream {} came through stream {}'s queue.\nStream N uses queue {} + N.",
               name(command.type), command.stream, id_, abi_.first_stream_queue());
    answer(command, abi_.error(Problem::wrong_queue));
  } else if (!in_state_for(command)) {
    answer(command, command.type == CommandType::capture ? abi_.error(Problem::capture_state)
                                                         : abi_.error(Problem::stream_state));
  } else if (command.type == CommandType::open) {
    open(command);
  } else if (command.type == CommandType::start || command.type == CommandType::capture) {
    capture(command);
  } else if (command.type == CommandType::start_empty) {
    start();
    answer(command);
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
  if (command.type == CommandType::start || command.type == CommandType::start_empty ||
      command.type == CommandType::close) {
    needed = State::open;
  }
  if (state_ == needed) return true;
  host_.fail(bad_state,
             "The driver sent {} while stream {} was {}; it must be {}.\n"
             "The order is open, start, capture, flush or abort, close, on error paths too.",
             name(command.type), id_, describe(state_), describe(needed));
  return false;
}

void Stream::open(const Command& command) {
  std::optional<StreamPlan> plan = abi_.read_plan(host_, command.payload);
  if (!plan) return answer(command, abi_.error(Problem::unreadable_payload));
  std::optional<Refusal> refusal = plan->refusal;
  if (!refusal && neighbours_.source_in_use(*plan)) {
    refusal = {abi_.error(Problem::no_resources),
               fmt::format("another stream has port {}, virtual channel {}.\nClose that one first.",
                           plan->port, plan->channel)};
  }
  if (refusal) {
    host_.fail(bad_config, "The firmware refused to open stream {} (error {}): {}", id_,
               refusal->error.code, refusal->reason);
    return answer(command, refusal->error);
  }
  if (const auto error = injected(open_error, Problem::no_resources))
    return answer(command, *error);
  plan_ = std::move(*plan);
  state_ = State::open;
  program_dma();
  answer(command);
}

void Stream::capture(const Command& command) {
  const std::optional<BufferSet> set = abi_.read_buffers(host_, command.payload);
  if (!set) return answer(command, abi_.error(Problem::unreadable_payload));
  if (const std::optional<Refusal> refusal = validate_capture(command, *set)) {
    host_.fail(bad_capture, "The firmware refused {} on stream {} (error {}): {}",
               name(command.type), id_, refusal->error.code, refusal->reason);
    return answer(command, refusal->error, &*set);
  }
  const bool starts = command.type == CommandType::start;
  if (const auto error = injected(starts ? start_error : capture_error, Problem::cannot_prepare)) {
    return answer(command, *error, &*set);
  }
  if (starts) start();
  for (unsigned pin = 0; pin < plan_.pins.size() && set->skip == 0; ++pin) {
    const Extent extent = frame_extent(plan_.pins[pin], set->buffers[pin].address);
    const std::string victim = extent.overlaps(set->message) ? "its own capture message"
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

void Stream::start() {
  state_ = State::running;
  enable_dma(true);
}

std::optional<Refusal> Stream::validate_capture(const Command& command,
                                                const BufferSet& set) const {
  if (captures_.size() == IPUFW_DMA_QUEUE_DEPTH) {
    return Refusal{abi_.error(Problem::no_command_slot),
                   fmt::format("{} captures wait already.\nQueue no more.", captures_.size())};
  }
  if (set.refusal) return set.refusal;
  if (std::ranges::any_of(captures_, [&](const Capture& other) {
        return other.command.payload == command.payload;
      })) {
    return Refusal{
        abi_.error(Problem::unreadable_payload),
        fmt::format("its message, at IOVA {:#x}, belongs to a capture that still waits.\n"
                    "Reuse a message only after its PIN_DATA_READY.",
                    to_number(command.payload))};
  }
  for (unsigned pin = 0; pin < plan_.pins.size() && set.skip == 0; ++pin) {
    const uint32_t address = to_number(set.buffers[pin].address);
    if (address != 0 && address % IPUFW_DMA_ALIGNMENT == 0) continue;
    return Refusal{abi_.error(Problem::bad_buffer),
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
  if (command.type == CommandType::abort || command.force || captures_.empty()) finish_flush();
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
  ResponseType type = ends ? ResponseType::frame_end : ResponseType::frame_start;
  if (dropped) type = ends ? ResponseType::dropped_end : ResponseType::dropped_start;
  responder_.send(
      {.handle = dropped ? 0 : captures_.front().command.handle,
       .error = dropped ? frame_error(event) : ErrorReport{},
       .timestamp = timestamp,
       .type = type,
       .stream = id_,
       .frame_id = dropped ? uint8_t{} : captures_.front().set.frame_id},
      dropped ? plan_.subscriptions : plan_.subscriptions | captures_.front().set.subscriptions);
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
  for (; response.pin < static_cast<uint8_t>(plan_.pins.size()); ++response.pin) {
    response.buffer = set.buffers[response.pin];
    Subscriptions subscriptions = plan_.subscriptions | set.subscriptions;
    if (!plan_.pins[response.pin].interrupts) subscriptions.interrupt.reset();
    responder_.send(response, subscriptions);
  }
  responder_.send({.handle = command.handle,
                   .timestamp = timestamp,
                   .type = command.type == CommandType::start ? ResponseType::start_done
                                                              : ResponseType::capture_done,
                   .stream = id_,
                   .frame_id = set.frame_id},
                  set.subscriptions);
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

bool Stream::uses_source_of(const StreamPlan& plan) const {
  return state_ != State::closed && plan_.port == plan.port && plan_.channel == plan.channel;
}

std::string Stream::find_overlap(const Extent& extent) const {
  for (const auto& [command, set] : captures_) {
    if (extent.overlaps(set.message)) {
      return fmt::format("the capture message at {:#x}", to_number(command.payload));
    }
    for (unsigned pin = 0; pin < plan_.pins.size() && set.skip == 0; ++pin) {
      const Iova buffer = set.buffers[pin].address;
      if (extent.overlaps(frame_extent(plan_.pins[pin], buffer))) {
        return fmt::format("the queued buffer at {:#x}", to_number(buffer));
      }
    }
  }
  return {};
}

uint32_t Stream::dma(uint32_t offset) const { return IPUFW_DMA + IPUFW_DMA_STREAM(id_) + offset; }

void Stream::program_dma() const {
  for (uint32_t index = 0; const Pin& pin : plan_.pins) {
    const uint32_t base = dma(IPUFW_STREAM_PIN(index++));
    host_.write32(base + IPUFW_PIN_FORMAT, pin.data_type | pin.layout << IPUFW_PIN_LAYOUT_SHIFT |
                                               (pin.snoop ? IPUFW_PIN_SNOOP : 0));
    host_.write32(base + IPUFW_PIN_SIZE, pin.height << 16 | pin.width);
    host_.write32(base + IPUFW_PIN_CROP, pin.crop_bottom << 16 | pin.crop_top);
    host_.write32(base + IPUFW_PIN_STRIDE, pin.stride);
  }
}

void Stream::enable_dma(bool enable) const {
  host_.write32(dma(IPUFW_STREAM_CONTROL),
                (enable ? IPUFW_STREAM_ENABLE : 0) |
                    uint32_t{plan_.port} << IPUFW_STREAM_PORT_SHIFT |
                    uint32_t{plan_.channel} << IPUFW_STREAM_CHANNEL_SHIFT |
                    static_cast<uint32_t>(plan_.pins.size()) << IPUFW_STREAM_PINS_SHIFT);
}

}  // namespace ipuemu::firmware::isys
