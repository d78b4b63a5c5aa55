#include <ipufw_ipu7.h>

#include <algorithm>

#include "isys/stream.h"
#include "reference_firmware.h"
#include "runtime/boot.h"

namespace ipuemu::firmware {
namespace isys {
namespace {

constexpr uint32_t queue_indices = IPUFW_IS_DMEM + 0x100;
// Assumed.
constexpr auto boot_time = 2ms;
constexpr auto shutdown_time = 200us;
// Two of these fit well inside a driver's time-out.
constexpr auto doorbell_watch_interval = 500ms;

enum TimerId : unsigned { boot_timer, shutdown_timer, response_timer, watch_timer };

const Check device_command{"stream.wrong-queue", "Stream commands do not go to the device queue"};
const Fault queue_full{"firmware.queue-full",
                       "After a command, its queue looks full until the firmware boots again"};

size_t token_size(unsigned queue) {
  if (queue == response_queue) return sizeof(Response);
  return queue < output_queue_count ? 0 : sizeof(Command);
}

class Firmware {
 public:
  explicit Firmware(Host host) : host_(host) { host_.start_timer(boot_timer, boot_time); }

  void timer(unsigned timer) {
    if (timer == boot_timer) boot();
    if (timer == shutdown_timer) boot_.finish_shutdown();
    if (timer == response_timer) responder_->timer();
    if (timer == watch_timer) {
      for (InputQueue& queue : queues_) queue.watch_for_missed_doorbell();
      host_.start_timer(watch_timer, doorbell_watch_interval);
    }
  }

  void interrupt(IpufwInterrupt source) {
    if (source == ipufw_interrupt_boot_state) {
      if (boot_.begin_shutdown()) shut_down();
      return;
    }
    if (streams_.empty()) return;
    if (source == ipufw_interrupt_doorbell) {
      for (InputQueue& queue : queues_) queue.doorbell();
    } else {
      take_dma_events();
    }
    take_commands();
    if (!boot_.halted()) responder_->flush();
  }

 private:
  void boot() {
    const uint32_t ratio = host_.read32(IPUFW_IS_WORKPOINT) & IPUFW_WORKPOINT_RATIO;
    const auto configs = boot_.read_configuration({.megahertz = ratio * 50 / 3,
                                                   .output_queues = output_queue_count,
                                                   .least_input_queues = 2,
                                                   .most_input_queues = 1 + stream_count,
                                                   .subsystem_config_size = subsystem_config_size,
                                                   .token_size = token_size});
    if (!configs) return;
    responder_.emplace(host_, (*configs)[response_queue], queue_indices, response_timer);
    for (unsigned id = device_queue; id < configs->size(); ++id) {
      queues_.emplace_back(host_, id, (*configs)[id], queue_indices, offsetof(Command, type));
    }
    const Stream::Neighbours neighbours{
        [this](const StreamConfig& config) {
          return std::ranges::any_of(
              streams_, [&](const Stream& stream) { return stream.uses_source_of(config); });
        },
        [this](const Extent& extent) { return find_overlap(extent); }};
    for (size_t id = 0; id + 1 < queues_.size(); ++id) {
      streams_.emplace_back(host_, static_cast<uint8_t>(id), *responder_, neighbours);
    }
    boot_.report_ready(queue_indices);
    host_.start_timer(watch_timer, doorbell_watch_interval);
  }

  InputQueue& queue_of(size_t stream) { return queues_[1 + stream]; }

  void take_dma_events() {
    for (;;) {
      const uint32_t event = host_.read32(IPUFW_DMA + IPUFW_DMA_EVENT);
      if ((event & IPUFW_EVENT_VALID) == 0) return;
      if ((event & IPUFW_EVENT_FRAME_END) == 0 && boot_.halted_by_fault()) return;
      const uint64_t time = uint64_t{host_.read32(IPUFW_DMA + IPUFW_DMA_TIME_HIGH)} << 32 |
                            host_.read32(IPUFW_DMA + IPUFW_DMA_TIME_LOW);
      if (const size_t id = event & IPUFW_EVENT_STREAM; id < streams_.size()) {
        streams_[id].on_dma_event(event, time);
      }
    }
  }

  void take_commands() {
    while (const auto command = queues_[0].peek<Command>()) {
      host_.fail(device_command,
                 "{} for stream {} came through the device queue, {}.\n"
                 "Stream N uses queue {} + N.",
                 name(command->type), command->stream, device_queue, first_stream_queue);
      queues_[0].pop();
    }
    for (size_t id = 0; id < streams_.size(); ++id) {
      while (streams_[id].takes_commands()) {
        const auto command = queue_of(id).peek<Command>();
        if (!command || boot_.halted_by_fault()) break;
        queue_of(id).pop();
        streams_[id].execute(*command);
        if (host_.fires(queue_full)) queue_of(id).jam();
      }
    }
  }

  std::string find_overlap(const Extent& extent) const {
    for (const Extent& own : boot_.memory()) {
      if (!extent.overlaps(own)) continue;
      return fmt::format("the firmware's queues and configuration at {:#x}", to_number(own.start));
    }
    for (const Stream& stream : streams_) {
      if (std::string victim = stream.find_overlap(extent); !victim.empty()) return victim;
    }
    return {};
  }

  void shut_down() {
    responder_->flush();
    for (size_t id = 0; id < streams_.size(); ++id) {
      InputQueue& queue = queue_of(id);
      queue.expect_announced();
      queue.doorbell();
      // A driver that could not queue its close, or whose close waits behind a flush, did its part.
      bool close_waits = queue.jammed();
      for (uint32_t position = 0; const auto command = queue.peek<Command>(position); ++position) {
        close_waits |= command->type == CommandType::close;
      }
      streams_[id].shut_down(close_waits);
    }
    streams_.clear();
    queues_.clear();
    host_.start_timer(shutdown_timer, shutdown_time);
  }

  Host host_;
  Boot boot_{host_, IPUFW_IS_BOOT_PARAMS};
  std::optional<Responder> responder_;
  std::vector<InputQueue> queues_;  ///< The device's, then each stream's.
  std::deque<Stream> streams_;
};

}  // namespace
}  // namespace isys

const IpufwFirmware& ipu7_isys() {
  static const IpufwFirmware firmware = describe<isys::Firmware>("IPU7 ISYS reference firmware");
  return firmware;
}

}  // namespace ipuemu::firmware
