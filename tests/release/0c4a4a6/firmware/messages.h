/* The parts of the IPU7's boot and ISYS messages that this firmware uses. */
#ifndef MINIMAL_MESSAGES_H
#define MINIMAL_MESSAGES_H

#include <stdint.h>

enum { response_queue = 0, first_stream_queue = 4, most_queues = 20, pin_count = 4 };

typedef struct BootConfig {
  uint32_t length;
  uint32_t version; /* The major number is in the top byte. */
  uint32_t unused[66];
  uint16_t output_queues;
  uint16_t input_queues;
} BootConfig; /* A QueueConfig for each queue follows. */

typedef struct QueueConfig {
  uint32_t tokens;
  uint16_t token_size;
  uint16_t capacity; /* One slot always stays empty. */
} QueueConfig;

enum { stream_open, stream_start, stream_capture, stream_abort, stream_flush, stream_close };

typedef struct Command {
  uint64_t handle; /* The driver's own. Every response to the command echoes it. */
  uint32_t payload;
  uint16_t stream;
  uint8_t type;
  uint8_t force;
} Command;

typedef struct InputPin {
  uint32_t width;
  uint32_t height;
  uint16_t sync_messages;
  uint8_t data_type;
  uint8_t unused[5];
} InputPin;

enum { format_yuyv = 17, format_raw16 = 24 };

typedef struct OutputPin {
  uint8_t unused_0[13];
  uint8_t snoop;
  uint8_t unused_1[10];
  uint32_t stride;
  uint16_t format;
  uint8_t interrupt;
  uint8_t input_pin;
  uint32_t unused_2;
} OutputPin;

/* The payload of stream_open. */
typedef struct StreamConfig {
  InputPin inputs[pin_count];
  OutputPin outputs[pin_count];
  uint16_t messages;
  uint8_t port;
  uint8_t channel;
  uint8_t input_count;
  uint8_t output_count;
  uint16_t unused;
} StreamConfig;

typedef struct PinBuffer {
  uint64_t token;
  uint32_t address;
  uint32_t unused;
} PinBuffer;

/* The payload of stream_start and stream_capture. */
typedef struct BufferSet {
  PinBuffer buffers[pin_count];
  uint8_t messages;
  uint8_t frame_id;
  uint8_t unused[6];
} BufferSet;

/* A command is acknowledged by a response with the command's own type. These are the others. */
enum { pin_data_ready = 6, frame_start = 7 };
enum { capture_errors = 3, frame_dropped = 10, bad_frame = 18 };

typedef struct Response {
  uint64_t handle;
  PinBuffer buffer;
  uint32_t error_group;
  uint32_t error_code;
  uint32_t error_details[4];
  uint64_t timestamp;
  uint8_t type;
  uint8_t unused_0;
  uint8_t stream;
  uint8_t pin;
  uint8_t frame_id;
  uint8_t unused_1[3];
} Response;

#endif
