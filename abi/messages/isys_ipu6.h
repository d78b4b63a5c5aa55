#pragma once

// The messages between the driver and the IPU6's ISYS firmware.

#include "messages/isys.h"

namespace ipuemu::firmware::isys::ipu6 {

// Input and output queues are numbered apart.
constexpr unsigned proxy_queue = 0;
constexpr unsigned device_queue = 1;
constexpr unsigned response_queue = 1;

struct SyscomConfig {
  Iova firmware;
  uint32_t input_count;
  uint32_t output_count;
  Iova inputs;
  Iova outputs;
  Iova isys_config;
  uint32_t isys_config_size;
};

struct QueueDescription {
  uint64_t host_address;
  Iova tokens;
  uint32_t capacity;
  uint32_t token_size;
  // Words of the microcontroller's data memory.
  uint32_t write_index;
  uint32_t read_index;
  uint32_t padding;
};
static_assert(sizeof(QueueDescription) == 32);

struct QueueCounts {
  uint32_t proxy;
  uint32_t device;
  uint32_t message;
};

struct IsysConfig {
  std::array<uint32_t, 16> pages;  ///< Each stream's share of the pixel buffer's virtual pages.
  QueueCounts inputs;
  QueueCounts outputs;
};
static_assert(sizeof(IsysConfig) == 88);

struct CommandToken {
  uint64_t handle;
  Iova payload;
  uint16_t type;
  uint16_t stream;  ///< Unused: the queue names the stream.
};

struct ResponseToken {
  uint64_t handle;
  PinBuffer buffer;
  uint32_t error;
  uint32_t error_details;
  uint64_t timestamp;
  uint8_t stream;
  uint8_t type;
  uint8_t pin;
  std::array<uint8_t, 5> padding{};
};
static_assert(sizeof(ResponseToken) == 48);

struct ProxyRequest {
  uint32_t id;
  uint32_t region;
  uint32_t offset;
  uint32_t value;
};

enum class ProxyError : uint32_t { none = 0, region = 1, offset = 2 };

struct ProxyResponse {
  uint32_t id;
  ProxyError error;
  uint32_t error_details;
};

struct InputPin {
  uint32_t width;
  uint32_t height;
  uint8_t data_type;
  uint8_t discard_headers;
  uint8_t bits_per_pixel;
  uint8_t mapped_data_type;
  uint8_t decompression;
  uint8_t crop_first_and_last_lines;
  uint8_t capture_mode;
  uint8_t padding;
};

enum class PinType : uint8_t { packets = 0, unpacked = 3 };

struct OutputPin {
  uint32_t width;
  uint32_t height;
  uint32_t stride;
  uint32_t watermark_lines;
  uint32_t least_buffer_size;
  std::array<uint32_t, 4> timestamp_offsets;
  uint32_t writer_pixel_order;
  uint32_t back_end_pixel_order;
  uint8_t interrupt;
  uint8_t input_pin;
  PinType type;
  uint8_t format;
  uint8_t padding;
  uint8_t compression;
  uint8_t snoop;
  uint8_t error_handling;
  uint32_t sensor_type;
};

/// A flag for the start of a frame, and one for its end.
struct FrameFlags {
  uint8_t start;
  uint8_t end;
};

struct StreamConfig {
  std::array<int32_t, 4> crop;
  std::array<InputPin, 4> inputs;
  std::array<OutputPin, 5> outputs;
  uint32_t compression_format;
  uint8_t input_count;
  uint8_t output_count;
  FrameFlags interrupt_dropped;
  FrameFlags respond_dropped;
  uint8_t port;
  uint8_t channel;
  uint8_t isl_use;
  uint8_t sensor_mode;
  uint16_t padding;
};
static_assert(sizeof(StreamConfig) == 376);

struct CaptureFlags {
  FrameFlags frame;
  uint8_t ack;
  uint8_t done;
};

struct CaptureMessage {
  std::array<PinBuffer, 5> buffers;
  CaptureFlags interrupt;
  CaptureFlags respond;
  std::array<uint8_t, 8> padding;
};
static_assert(sizeof(CaptureMessage) == 96);

}  // namespace ipuemu::firmware::isys::ipu6
