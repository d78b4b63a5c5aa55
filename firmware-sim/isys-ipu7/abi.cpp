#include "isys-ipu7/abi.h"

namespace ipuemu::firmware::isys::ipu7 {

Subscriptions subscriptions_in(uint32_t message_map, std::span<const MessageBits> meanings) {
  Subscriptions subscriptions;
  for (const auto& [type, respond, interrupt] : meanings) {
    subscriptions.add(type, (message_map & respond) != 0, (message_map & interrupt) != 0);
  }
  return subscriptions;
}

std::optional<Command> Encoding::peek(InputQueue& queue, uint16_t /*stream*/,
                                      uint32_t position) const {
  using enum CommandType;
  constexpr std::array types{open, start, capture, abort, flush, close};
  const auto token = queue.peek<CommandToken>(position);
  if (!token) return std::nullopt;
  const CommandType type = token->type < types.size() ? types[token->type] : unknown;
  return Command{token->handle, token->payload, token->stream,
                 type,          token->type,    token->force != 0};
}

std::optional<BufferSet> Encoding::read_buffers(Host host, Iova message) const {
  const std::optional<CaptureMessage> capture = host.read<CaptureMessage>(message);
  if (!capture) return std::nullopt;
  BufferSet set{.message = {message, sizeof *capture},
                .buffers = {capture->buffers.begin(), capture->buffers.end()},
                .subscriptions = subscriptions_in(capture->messages, capture_messages),
                .frame_id = capture->frame_id,
                .skip = capture->skip};
  if (capture->messages > 0x3f) {
    set.refusal = {
        report(CaptureError::frame_messages),
        fmt::format("capture_msg_map is {:#x}.\nOnly bits 5:0 exist.", capture->messages)};
  }
  return set;
}

ErrorReport Encoding::error(Problem problem) const {
  // In the order of Problem.
  constexpr std::array<ErrorReport, problem_count> errors{
      report(GeneralError::invalid_message_type),
      report(StreamError::stream_id),
      report(StreamError::invalid_state),
      report(CaptureError::invalid_state),
      report(CaptureError::payload_pointer),
      report(StreamError::no_resources),
      report(CaptureError::no_command_slot),
      report(CaptureError::output_pin),
      report(CaptureError::prepare),
      report(CaptureError::frame_dropped),
      report(CaptureError::packet_header),
      report(CaptureError::payload_crc),
      report(CaptureError::phy_sync),
      report(CaptureError::pixel_buffer_overflow),
      report(CaptureError::bad_frame_size)};
  return errors.at(static_cast<size_t>(problem));
}

Abi::Spelling Encoding::spelling(ResponseType type) const {
  // A dropped frame is an ordinary one with an error, and no stream starts without a capture.
  if (type == ResponseType::dropped_start) type = ResponseType::frame_start;
  if (type == ResponseType::dropped_end) type = ResponseType::frame_end;
  const auto number = static_cast<uint8_t>(type);
  return {number, response_names.at(number)};
}

void Encoding::push(OutputQueue& queue, const Response& response, uint8_t type_number,
                    bool interrupt) const {
  queue.push(ResponseToken{.handle = response.handle,
                           .buffer = response.buffer,
                           .error = response.error,
                           .timestamp = response.timestamp,
                           .type = type_number,
                           .stream = response.stream,
                           .pin = response.pin,
                           .frame_id = response.frame_id,
                           .skipped = response.skipped},
             interrupt);
}

}  // namespace ipuemu::firmware::isys::ipu7
