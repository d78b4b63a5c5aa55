/* A small IPU7 ISYS firmware: enough for the stock driver to stream. It trusts the driver. */
#include <ipufw.h>
#include <ipufw_ipu7.h>
#include <stdlib.h>

#include "messages.h"

#define BOOT(name) (IPUFW_IS_BOOT_PARAMS + IPUFW_BOOT_##name)
#define DMA(stream, offset) (IPUFW_DMA + IPUFW_DMA_STREAM(stream) + (offset))
/* Each queue's two indices are in the data memory, where the driver can reach them. */
#define INDICES (IPUFW_IS_DMEM + 0x100U)
#define READ_INDEX(queue) (INDICES + 8U * (queue))
#define WRITE_INDEX(queue) (READ_INDEX(queue) + 4U)

enum { boot_timer, retry_timer };

typedef struct Capture {
  uint64_t handle;
  BufferSet set;
} Capture;

typedef struct Stream {
  StreamConfig config;
  Capture captures[IPUFW_DMA_QUEUE_DEPTH];
  uint32_t queued; /* Both count for ever. */
  uint32_t finished;
  bool flushing;
  Command flush;
} Stream;

typedef struct Firmware {
  const IpufwHost* host;
  QueueConfig queues[most_queues];
  uint32_t stream_count;
  Stream streams[IPUFW_DMA_STREAMS];
} Firmware;

static uint32_t get(Firmware* fw, uint32_t address) {
  return fw->host->read32(fw->host->cell, address);
}

static void set(Firmware* fw, uint32_t address, uint32_t value) {
  fw->host->write32(fw->host->cell, address, value);
}

static bool fetch(Firmware* fw, uint32_t iova, void* data, size_t size) {
  return fw->host->read_memory(fw->host->cell, iova, data, size);
}

/* Step 1: the boot handshake. */

static void boot(Firmware* fw) {
  set(fw, BOOT(STATE), IPUFW_STATE_STARTING);
  const uint32_t address = get(fw, BOOT(CONFIG));
  BootConfig config = {0};
  fetch(fw, address, &config, sizeof config);
  const uint32_t count = (uint32_t)config.output_queues + config.input_queues;
  if (config.version >> 24 != 1 || count <= first_stream_queue || count > most_queues ||
      !fetch(fw, address + (uint32_t)sizeof config, fw->queues, count * sizeof(QueueConfig))) {
    set(fw, BOOT(STATE), IPUFW_STATE_BAD_CONFIG);
    fw->host->halt(fw->host->cell, ipufw_halt_failed);
    return;
  }
  for (uint32_t queue = 0; queue < count; ++queue) {
    set(fw, READ_INDEX(queue), 0);
    set(fw, WRITE_INDEX(queue), 0);
  }
  fw->stream_count = count - first_stream_queue;
  set(fw, BOOT(QUEUE_INDICES), INDICES);
  set(fw, BOOT(MESSAGE_VERSION), 1U << 24);
  set(fw, BOOT(STATE), IPUFW_STATE_READY);
  fw->host->log(fw->host->cell, ipufw_level_info, "the minimal firmware is ready");
}

static void shut_down(Firmware* fw) {
  set(fw, BOOT(STATE), IPUFW_STATE_INACTIVE);
  fw->host->halt(fw->host->cell, ipufw_halt_clean);
}

/* Step 2: the queues. */

static bool take_command(Firmware* fw, uint32_t id, Command* command) {
  const QueueConfig* queue = &fw->queues[id];
  const uint32_t slot = get(fw, READ_INDEX(id));
  if (slot == get(fw, WRITE_INDEX(id))) return false;
  if (!fetch(fw, queue->tokens + slot * queue->token_size, command, sizeof *command)) return false;
  set(fw, READ_INDEX(id), (slot + 1) % queue->capacity);
  return true;
}

static void respond(Firmware* fw, Response response) {
  const QueueConfig* queue = &fw->queues[response_queue];
  const uint32_t slot = get(fw, WRITE_INDEX(response_queue));
  const uint32_t address = queue->tokens + slot * queue->token_size;
  fw->host->write_memory(fw->host->cell, address, &response, sizeof response);
  set(fw, WRITE_INDEX(response_queue), (slot + 1) % queue->capacity);
  fw->host->interrupt_driver(fw->host->cell);
}

/* Whether all the responses to one command or frame fit. If not, work waits for the driver. */
static bool has_room(Firmware* fw) {
  const uint32_t capacity = fw->queues[response_queue].capacity;
  const uint32_t used =
      (get(fw, WRITE_INDEX(response_queue)) + capacity - get(fw, READ_INDEX(response_queue))) %
      capacity;
  if (used + pin_count + 1 < capacity) return true;
  fw->host->start_timer(fw->host->cell, retry_timer, 200000);
  return false;
}

static void acknowledge(Firmware* fw, const Command* command) {
  respond(fw, (Response){.handle = command->handle,
                         .type = command->type,
                         .stream = (uint8_t)command->stream});
}

/* Step 3: commands program the DMA. */

static void open_stream(Firmware* fw, uint32_t id, const Command* command) {
  StreamConfig* config = &fw->streams[id].config;
  fetch(fw, command->payload, config, sizeof *config);
  if (config->output_count > pin_count) config->output_count = pin_count;
  for (uint32_t pin = 0; pin < config->output_count; ++pin) {
    const OutputPin* output = &config->outputs[pin];
    const InputPin* input = &config->inputs[output->input_pin % pin_count];
    uint32_t layout = IPUFW_LAYOUT_WIRE;
    if (output->format == format_raw16) layout = IPUFW_LAYOUT_WORDS;
    if (output->format == format_yuyv) layout = IPUFW_LAYOUT_SWAPPED;
    const uint32_t base = DMA(id, IPUFW_STREAM_PIN(pin));
    set(fw, base + IPUFW_PIN_FORMAT,
        input->data_type | layout << IPUFW_PIN_LAYOUT_SHIFT |
            (output->snoop ? IPUFW_PIN_SNOOP : 0));
    set(fw, base + IPUFW_PIN_SIZE, input->height << 16 | input->width);
    set(fw, base + IPUFW_PIN_STRIDE, output->stride);
  }
}

static void start_stream(Firmware* fw, uint32_t id) {
  const StreamConfig* config = &fw->streams[id].config;
  set(fw, DMA(id, IPUFW_STREAM_CONTROL),
      IPUFW_STREAM_ENABLE | (uint32_t)config->port << IPUFW_STREAM_PORT_SHIFT |
          (uint32_t)config->channel << IPUFW_STREAM_CHANNEL_SHIFT |
          (uint32_t)config->output_count << IPUFW_STREAM_PINS_SHIFT);
}

static void queue_buffers(Firmware* fw, uint32_t id, const Command* command) {
  Stream* stream = &fw->streams[id];
  Capture* capture = &stream->captures[stream->queued++ % IPUFW_DMA_QUEUE_DEPTH];
  capture->handle = command->handle;
  fetch(fw, command->payload, &capture->set, sizeof capture->set);
  for (uint32_t pin = 0; pin < stream->config.output_count; ++pin) {
    set(fw, DMA(id, IPUFW_STREAM_PIN(pin) + IPUFW_PIN_ADDRESS), capture->set.buffers[pin].address);
  }
  set(fw, DMA(id, IPUFW_STREAM_QUEUE), 0);
}

static void stop_stream(Firmware* fw, uint32_t id, const Command* command) {
  Stream* stream = &fw->streams[id];
  set(fw, DMA(id, IPUFW_STREAM_CONTROL), 0);
  stream->finished = stream->queued;
  stream->flushing = false;
  acknowledge(fw, command);
}

static void execute(Firmware* fw, uint32_t id, const Command* command) {
  Stream* stream = &fw->streams[id];
  fw->host->spend_cycles(fw->host->cell, 900);
  if (command->type == stream_flush && !command->force && stream->finished != stream->queued) {
    /* A flush lets the queued captures finish. */
    stream->flushing = true;
    stream->flush = *command;
  } else if (command->type == stream_flush || command->type == stream_abort) {
    stop_stream(fw, id, command);
  } else {
    if (command->type == stream_open) open_stream(fw, id, command);
    if (command->type == stream_start) start_stream(fw, id);
    if (command->type == stream_start || command->type == stream_capture) {
      queue_buffers(fw, id, command);
    }
    acknowledge(fw, command);
  }
}

/* Step 4: the DMA's events become responses. */

static void handle_event(Firmware* fw, uint32_t event) {
  const uint32_t id = event & IPUFW_EVENT_STREAM;
  Stream* stream = &fw->streams[id];
  const Capture* capture = &stream->captures[stream->finished % IPUFW_DMA_QUEUE_DEPTH];
  Response response = {.stream = (uint8_t)id, .frame_id = capture->set.frame_id};
  response.timestamp = (uint64_t)get(fw, IPUFW_DMA + IPUFW_DMA_TIME_HIGH) << 32 |
                       get(fw, IPUFW_DMA + IPUFW_DMA_TIME_LOW);
  const bool dropped = (event & IPUFW_EVENT_DROPPED) != 0;
  if (dropped || event & ~(IPUFW_EVENT_VALID | IPUFW_EVENT_FRAME_END | IPUFW_EVENT_STREAM)) {
    response.error_group = capture_errors;
    response.error_code = dropped ? frame_dropped : bad_frame;
  }
  if ((event & IPUFW_EVENT_FRAME_END) == 0) {
    response.type = frame_start;
    respond(fw, response);
  } else if (!dropped) {
    response.type = pin_data_ready;
    response.handle = capture->handle;
    for (; response.pin < stream->config.output_count; ++response.pin) {
      response.buffer = capture->set.buffers[response.pin];
      respond(fw, response);
    }
    ++stream->finished;
    if (stream->flushing && stream->finished == stream->queued) stop_stream(fw, id, &stream->flush);
  }
}

static void work(Firmware* fw) {
  if (fw->stream_count == 0) return;
  while (has_room(fw)) {
    const uint32_t event = get(fw, IPUFW_DMA + IPUFW_DMA_EVENT);
    if ((event & IPUFW_EVENT_VALID) == 0) break;
    handle_event(fw, event);
  }
  for (uint32_t id = 0; id < fw->stream_count; ++id) {
    Command command;
    while (!fw->streams[id].flushing && has_room(fw) &&
           take_command(fw, first_stream_queue + id, &command)) {
      execute(fw, id, &command);
    }
  }
}

/* The four handlers. */

static void* on_start(const IpufwHost* host) {
  Firmware* fw = calloc(1, sizeof *fw);
  fw->host = host;
  host->start_timer(host->cell, boot_timer, 2000000);
  return fw;
}

static void on_interrupt(void* state, IpufwInterrupt source) {
  if (source != ipufw_interrupt_boot_state) {
    work(state);
  } else if (get(state, BOOT(STATE)) == IPUFW_STATE_SHUTDOWN_COMMAND) {
    shut_down(state);
  }
}

static void on_timer(void* state, unsigned timer) {
  if (timer == boot_timer) boot(state);
  if (timer == retry_timer) work(state);
}

static void on_stop(void* state) { free(state); }

const IpufwFirmware* ipufw_firmware(void) {
  static const IpufwFirmware firmware = {.api_version = IPUFW_API_VERSION,
                                         .name = "minimal",
                                         .start = on_start,
                                         .interrupt = on_interrupt,
                                         .timer = on_timer,
                                         .stop = on_stop,
                                         .family = ipufw_family_ipu7,
                                         .subsystem = ipufw_subsystem_isys};
  return &firmware;
}
