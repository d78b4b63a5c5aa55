#pragma once

#include "isys/pin_rules.h"
#include "messages/isys_ipu7.h"

namespace ipuemu::firmware::isys::ipu7 {

/// The bits of a message map that ask for one response, and for an interrupt with it.
struct MessageBits {
  ResponseType type;
  uint32_t respond;
  uint32_t interrupt;
};

constexpr auto stream_messages =
    std::to_array<MessageBits>({{ResponseType::open_done, 0x001, 0x002},
                                {ResponseType::start_ack, 0x004, 0x008},
                                {ResponseType::close_ack, 0x010, 0x020},
                                {ResponseType::flush_ack, 0x040, 0x080},
                                {ResponseType::abort_ack, 0x100, 0x200}});
constexpr auto sync_messages =
    std::to_array<MessageBits>({{ResponseType::frame_start, 0x01, 0x04},
                                {ResponseType::frame_end, 0x02, 0x08},
                                {ResponseType::dropped_start, 0x10, 0x40},
                                {ResponseType::dropped_end, 0x20, 0x80}});
constexpr auto capture_messages =
    std::to_array<MessageBits>({{ResponseType::capture_ack, 0x01, 0x02},
                                {ResponseType::start_done, 0x04, 0x08},
                                {ResponseType::capture_done, 0x04, 0x08},
                                {ResponseType::pin_data_ready, 0x10, 0x20}});

Subscriptions subscriptions_in(uint32_t message_map, std::span<const MessageBits> meanings);

enum class GeneralError : uint32_t { invalid_message_type = 6 };

enum class StreamError : uint32_t {
  stream_id = 1,
  output_pins = 2,
  input_pins = 3,
  stream_messages = 4,
  sync_messages = 5,
  foreign_key = 7,
  streaming_mode = 8,
  dpcm = 9,
  input_pin_id = 16,
  data_type = 17,
  channel = 20,
  port = 21,
  pbk_id = 22,
  no_resources = 24,
  input_configuration = 25,
  invalid_state = 26,
  software_managed = 27,
  pbk_slot = 28,
  width = 30,
  height = 31,
  early_ack = 32,
  inconsistent = 33,
  frame_format = 35,
  stride = 37,
};

enum class CaptureError : uint32_t {
  payload_pointer = 2,
  no_command_slot = 5,
  prepare = 8,
  output_pin = 9,
  frame_dropped = 10,
  frame_messages = 11,
  invalid_state = 13,
  packet_header = 14,
  payload_crc = 15,
  pixel_buffer_overflow = 17,
  bad_frame_size = 18,
  phy_sync = 19,
};

constexpr ErrorReport report(GeneralError code) { return {1, static_cast<uint32_t>(code)}; }
constexpr ErrorReport report(StreamError code) { return {2, static_cast<uint32_t>(code)}; }
constexpr ErrorReport report(CaptureError code) { return {3, static_cast<uint32_t>(code)}; }

class Encoding : public Abi {
 public:
  unsigned first_stream_queue() const override { return ipu7::first_stream_queue; }
  std::optional<Command> peek(InputQueue& queue, uint16_t stream, uint32_t position) const override;
  std::optional<StreamPlan> read_plan(Host host, Iova message) const override;
  std::optional<BufferSet> read_buffers(Host host, Iova message) const override;
  ErrorReport error(Problem problem) const override;
  Spelling spelling(ResponseType type) const override;
  void push(OutputQueue& queue, const Response& response, uint8_t type_number,
            bool interrupt) const override;
};

}  // namespace ipuemu::firmware::isys::ipu7
