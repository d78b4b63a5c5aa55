#pragma once

// The messages between the driver and the IPU7's ISYS firmware.

#include "isys/pin_rules.h"

namespace ipuemu::firmware::isys::ipu7 {

constexpr unsigned stream_count = 16;
constexpr unsigned pin_count = 4;
constexpr unsigned response_queue = 0;
constexpr unsigned output_queue_count = 3;
constexpr unsigned device_queue = 3;
constexpr size_t subsystem_config_size = 88;

struct CommandToken {
  uint64_t handle;
  Iova payload;
  uint16_t stream;
  uint8_t type;
  uint8_t force;
};
static_assert(sizeof(CommandToken) == 16);

struct ResponseToken {
  uint64_t handle = 0;
  PinBuffer buffer{};
  ErrorReport error{};
  uint64_t timestamp = 0;
  uint8_t type = 0;
  uint8_t streaming_mode = 0;
  uint8_t stream = 0;
  uint8_t pin = 0;
  uint8_t frame_id = 0;
  uint8_t skipped = 0;
  uint16_t padding = 0;
};
static_assert(sizeof(ResponseToken) == 64);

struct InputPin {
  uint32_t width;
  uint32_t height;
  uint16_t sync_messages;
  uint8_t data_type;
  uint8_t keep_packed;
  uint8_t rename_data_type;
  uint8_t renamed_data_type;
  uint16_t padding;
};

struct OutputPin {
  uint32_t buffer_lines;
  uint16_t foreign_key;
  uint16_t pointer_granularity;
  uint8_t streaming_mode;
  uint8_t pbk_id;
  uint8_t pbk_slot;
  uint8_t destination;
  uint8_t software_managed;
  uint8_t snoop;
  uint16_t padding_0;
  uint16_t crop_top;
  uint16_t crop_bottom;
  uint8_t dpcm;
  uint8_t dpcm_type;
  uint8_t dpcm_predictor;
  uint8_t padding_1;
  uint32_t stride;
  FrameFormat format;
  uint8_t interrupt;
  uint8_t input_pin;
  uint8_t early_ack;
  std::array<uint8_t, 3> padding_2;
};

struct StreamConfig {
  std::array<InputPin, pin_count> inputs;
  std::array<OutputPin, pin_count> outputs;
  uint16_t messages;
  uint8_t port;
  uint8_t channel;
  uint8_t input_count;
  uint8_t output_count;
  uint16_t padding;
};
static_assert(sizeof(StreamConfig) == 216);

struct CaptureMessage {
  std::array<PinBuffer, pin_count> buffers;
  uint8_t messages;
  uint8_t frame_id;
  uint8_t skip;
  std::array<uint8_t, 5> padding;
};
static_assert(sizeof(CaptureMessage) == 72);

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
  unsigned first_stream_queue() const override { return device_queue + 1; }
  std::optional<Command> peek(InputQueue& queue, uint16_t stream, uint32_t position) const override;
  std::optional<StreamPlan> read_plan(Host host, Iova message) const override;
  std::optional<BufferSet> read_buffers(Host host, Iova message) const override;
  ErrorReport error(Problem problem) const override;
  Spelling spelling(ResponseType type) const override;
  void push(OutputQueue& queue, const Response& response, uint8_t type_number,
            bool interrupt) const override;
};

}  // namespace ipuemu::firmware::isys::ipu7
