#pragma once

#include <ipufw_dma.h>

#include <deque>

#include "core/register.h"
#include "core/worker_pool.h"
#include "ipu/csi2/receiver.h"
#include "ipu/isys/frame_writer.h"
#include "ipu/mmu/translator.h"

namespace ipuemu {

class IsysDma;
class Mmu;

struct DmaWiring {
  Mmu& direct;
  Mmu& snooped;
  std::function<uint32_t()> megahertz;
  const char* clock_advice;  ///< How a driver speeds that clock up.
  /// Runs as a frame starts, and gives its time.
  std::function<uint64_t()> stamp_frame;
  std::function<void()> interrupt_firmware;
  std::function<void(unsigned port)> buffer_waiting;
};

/// One stream of the ISYS DMA: takes the frames of one virtual channel into queued buffers.
class DmaStream : public RegisterBlock {
 public:
  struct Event {
    uint32_t flags = 0;  ///< IPUFW_EVENT_*
    uint64_t start_time = 0;
  };

  DmaStream(const BlockName& name, IsysDma& dma);

  unsigned port() const { return port_.value(); }
  unsigned channel() const { return channel_.value(); }
  SimTime enabled_at() const { return enabled_at_; }
  bool listens_to(unsigned port, VirtualChannel channel) const;
  /// The pixels of one frame, as they will lie in memory.
  uint64_t frame_bytes() const;
  bool buffer_waits();
  bool frame_start(const Csi2Frame& frame, LinkError error, uint64_t time);
  void frame_end();
  /// Events come in the hardware's order, so none passes a frame that is still being computed.
  std::optional<Event> take_event();

 private:
  struct Pin {
    Pin(DmaStream& stream, uint32_t index);
    Register format;
    Field type{format, "DATA_TYPE", bits(5, 0)};
    Field layout{format, "LAYOUT", 0x3U << IPUFW_PIN_LAYOUT_SHIFT};
    Field snoop{format, "SNOOP", IPUFW_PIN_SNOOP};
    Register size;
    Field width{size, "WIDTH", bits(15, 0)};
    Field height{size, "HEIGHT", bits(31, 16)};
    Register crop;
    Field top{crop, "TOP", bits(15, 0)};
    Field bottom{crop, "BOTTOM", bits(31, 16)};
    Register stride;
    Register address;
  };

  struct Buffers {
    std::array<Iova, IPUFW_DMA_PINS> addresses{};
    bool skip = false;
  };

  struct Frame {
    Event end;
    bool start_reported = false;
    bool received = false;
    bool computed = true;
    std::vector<std::pair<Mmu*, Transfer>> transfers;
    WorkerPool::Job job;
  };

  void on_reset() override { drop_everything(); }
  void switch_stream();
  void drop_everything();
  void queue_buffers(uint32_t command);
  std::span<const Pin> used_pins() const;
  const Csi2Payload* find_payload(const Pin& pin, const Csi2Frame& frame);
  void write_frame(Frame& frame, const Csi2Frame& source, const Buffers& buffers);
  std::optional<FrameWriter> prepare_pin(Frame& frame, const Csi2Frame& source, const Pin& pin,
                                         Iova address);
  uint32_t usable_lines(Frame& frame, const Csi2Frame& source, const Pin& pin,
                        const Csi2Payload& payload);
  void progress();

  IsysDma& dma_;
  const DmaWiring& wiring_;
  std::deque<Buffers> queue_;
  std::deque<Frame> frames_;
  WorkerPool::Job warm_up_;
  SimTime enabled_at_{};
  bool heard_ = false;

  Register control_{*this, "CONTROL", IPUFW_STREAM_CONTROL};
  Field enabled_{control_, "ENABLE", IPUFW_STREAM_ENABLE, [this] { switch_stream(); }};
  Field port_{control_, "PORT", 0x7U << IPUFW_STREAM_PORT_SHIFT};
  Field channel_{control_, "CHANNEL", 0xfU << IPUFW_STREAM_CHANNEL_SHIFT};
  Field pin_count_{control_, "PINS", 0x7U << IPUFW_STREAM_PINS_SHIFT};
  Register queue_command_{*this,
                          "QUEUE",
                          IPUFW_STREAM_QUEUE,
                          {.on_write = [this](uint32_t command) { queue_buffers(command); }}};
  std::array<Pin, IPUFW_DMA_PINS> pins_{{{*this, 0}, {*this, 1}, {*this, 2}, {*this, 3}}};

  TraceEvent write_event_{*this, "dma.frame", EventKind::normal, "The DMA began to write a frame"};
  TraceEvent drop_event_{*this, "dma.drop", EventKind::error, "A frame found no buffer"};
  Check data_type_{*this, "isys.data-type", Basis::required,
                   "A stream must ask for a data type that its source sends"};
  Check frame_size_{*this, "isys.frame-size", Basis::reported,
                    "A stream's size must be the one that its source sends"};
  Check bandwidth_{*this, "isys.bandwidth", Basis::assumed,
                   "The ISYS clock must be fast enough for the link"};
  FaultPoint stale_lines_{*this, "dma.stale-lines",
                          "In a frame written without snooping, 7% of the cache lines stay old"};
  FaultPoint overflow_{*this, "dma.overflow", "The pixel buffer overflows halfway through a frame"};
};

}  // namespace ipuemu
