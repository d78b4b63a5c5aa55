/* The ISYS DMA of every generation, by its offsets in BAR0. Only firmware reaches it, and Intel
 * does not publish it: the layout is ipuemu's. */
#ifndef IPUFW_DMA_H
#define IPUFW_DMA_H

#define IPUFW_DMA 0x240000U
#define IPUFW_DMA_CHANNELS 16U
#define IPUFW_DMA_STREAMS 16U
#define IPUFW_DMA_PINS 4U
#define IPUFW_DMA_QUEUE_DEPTH 64U
#define IPUFW_DMA_ALIGNMENT 64U
#define IPUFW_DMA_MAX_WIDTH 8192U
#define IPUFW_DMA_MAX_HEIGHT 8192U
#define IPUFW_DMA_MAX_STRIDE 32768U
/* The DMA may run past a frame's end by a line, and by no less than this. */
#define IPUFW_DMA_MIN_OVERSHOOT 1024U

/* Reading EVENT takes the oldest event, and latches its frame's start time into TIME. */
#define IPUFW_DMA_EVENT 0x00U
#define IPUFW_DMA_TIME_LOW 0x04U
#define IPUFW_DMA_TIME_HIGH 0x08U
#define IPUFW_EVENT_VALID 0x80000000U
#define IPUFW_EVENT_STREAM 0xffU
#define IPUFW_EVENT_FRAME_END 0x100U /* Else a frame's start. At its end the buffers are full. */
#define IPUFW_EVENT_DROPPED 0x200U   /* The frame has no buffers. */
#define IPUFW_EVENT_BAD_SIZE 0x10000U
#define IPUFW_EVENT_BAD_HEADER 0x20000U
#define IPUFW_EVENT_BAD_CRC 0x40000U
#define IPUFW_EVENT_LOST_SYNC 0x80000U
#define IPUFW_EVENT_OVERFLOW 0x100000U

#define IPUFW_DMA_STREAM(n) (0x1000U + 0x100U * (n))
/* Clearing ENABLE drops the stream's buffers and events. */
#define IPUFW_STREAM_CONTROL 0x00U
#define IPUFW_STREAM_ENABLE 0x1U
#define IPUFW_STREAM_PORT_SHIFT 4U
#define IPUFW_STREAM_CHANNEL_SHIFT 8U
#define IPUFW_STREAM_PINS_SHIFT 12U
/* A write queues the pins' addresses for one frame. With SKIP, that frame is not written. */
#define IPUFW_STREAM_QUEUE 0x04U
#define IPUFW_QUEUE_SKIP 0x1U

#define IPUFW_STREAM_PIN(n) (0x20U + 0x20U * (n))
#define IPUFW_PIN_FORMAT 0x00U /* The CSI-2 data type in bits 5:0. */
#define IPUFW_PIN_LAYOUT_SHIFT 8U
#define IPUFW_LAYOUT_WIRE 0U    /* Bytes as on the link. */
#define IPUFW_LAYOUT_WORDS 1U   /* Each raw pixel in 16 bits. */
#define IPUFW_LAYOUT_SWAPPED 2U /* Each pair of bytes swapped: UYVY to YUYV. */
#define IPUFW_PIN_SNOOP 0x1000U
#define IPUFW_PIN_SIZE 0x04U /* Width in bits 15:0, height in 31:16. */
#define IPUFW_PIN_CROP 0x08U /* Lines left out: top in bits 15:0, bottom in 31:16. */
#define IPUFW_PIN_STRIDE 0x0cU
#define IPUFW_PIN_ADDRESS 0x10U

#endif
