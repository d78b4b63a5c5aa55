#pragma once

// The messages between the driver and the IPU7's ISYS firmware.

#include "messages/isys.h"

namespace ipuemu::firmware::isys::ipu7 {

constexpr unsigned stream_count = 16;
constexpr unsigned pin_count = 4;
constexpr unsigned response_queue = 0;
constexpr unsigned output_queue_count = 3;
constexpr unsigned device_queue = 3;
constexpr unsigned first_stream_queue = 4;
constexpr size_t subsystem_config_size = 88;
constexpr uint16_t no_foreign_key = 0xffff;
constexpr uint8_t any_pbk = 0xff;

/// By the response's type.
inline constexpr std::array response_names{"STREAM_OPEN_DONE",   "STREAM_START_AND_CAPTURE_ACK",
                                           "STREAM_CAPTURE_ACK", "STREAM_ABORT_ACK",
                                           "STREAM_FLUSH_ACK",   "STREAM_CLOSE_ACK",
                                           "PIN_DATA_READY",     "FRAME_SOF",
                                           "FRAME_EOF",          "STREAM_START_AND_CAPTURE_DONE",
                                           "STREAM_CAPTURE_DONE"};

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

}  // namespace ipuemu::firmware::isys::ipu7
