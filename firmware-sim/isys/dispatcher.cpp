#include "isys/dispatcher.h"

#include <ipufw_dma.h>

#include <algorithm>

namespace ipuemu::firmware::isys {
namespace {

const Check device_command{"stream.wrong-queue",
                           "[required] Stream commands do not go to the device queue"};
const Fault queue_full{"firmware.queue-full",
                       "After a command, its queue looks full until the firmware boots again"};

}  // namespace

Dispatcher::Dispatcher(Host host, const Abi& abi, Lifecycle& lifecycle, const QueueSetup& responses,
                       std::span<const QueueSetup> commands, uint32_t marked)
    : host_(host), abi_(abi), lifecycle_(lifecycle), responder_(host, abi, responses) {
  for (const QueueSetup& queue : commands) queues_.emplace_back(host, queue, marked);
  const Stream::Neighbours neighbours{
      [this](const StreamPlan& plan) {
        return std::ranges::any_of(
            streams_, [&](const Stream& stream) { return stream.uses_source_of(plan); });
      },
      [this](const Extent& extent) { return find_overlap(extent); }};
  for (size_t id = 0; id + 1 < queues_.size(); ++id) {
    streams_.emplace_back(host_, abi_, static_cast<uint8_t>(id), responder_, neighbours);
  }
}

void Dispatcher::serve(IpufwInterrupt source) {
  if (source == ipufw_interrupt_doorbell) {
    for (InputQueue& queue : queues_) queue.doorbell();
  } else {
    take_dma_events();
  }
  take_commands();
  if (!lifecycle_.halted()) responder_.flush();
}

void Dispatcher::take_dma_events() {
  for (;;) {
    const uint32_t event = host_.read32(IPUFW_DMA + IPUFW_DMA_EVENT);
    if ((event & IPUFW_EVENT_VALID) == 0) return;
    if ((event & IPUFW_EVENT_FRAME_END) == 0 && lifecycle_.halted_by_fault()) return;
    const uint64_t time = uint64_t{host_.read32(IPUFW_DMA + IPUFW_DMA_TIME_HIGH)} << 32 |
                          host_.read32(IPUFW_DMA + IPUFW_DMA_TIME_LOW);
    if (const size_t id = event & IPUFW_EVENT_STREAM; id < streams_.size()) {
      streams_[id].on_dma_event(event, time);
    }
  }
}

void Dispatcher::take_commands() {
  while (const auto command = abi_.peek(queues_[0], 0, 0)) {
    host_.fail(device_command,
               "{} for stream {} came through the device queue, {}.\n"
               "Stream N uses queue {} + N.",
               name(command->type), command->stream, queues_[0].id(), abi_.first_stream_queue());
    queues_[0].pop();
  }
  for (uint16_t id = 0; id < static_cast<uint16_t>(streams_.size()); ++id) {
    while (streams_[id].takes_commands()) {
      const auto command = abi_.peek(queue_of(id), id, 0);
      if (!command || lifecycle_.halted_by_fault()) break;
      queue_of(id).pop();
      streams_[id].execute(*command);
      if (host_.fires(queue_full)) queue_of(id).jam();
    }
  }
}

std::string Dispatcher::find_overlap(const Extent& extent) const {
  for (const Extent& own : lifecycle_.memory()) {
    if (!extent.overlaps(own)) continue;
    return fmt::format("the firmware's queues and configuration at {:#x}", to_number(own.start));
  }
  for (const Stream& stream : streams_) {
    if (std::string victim = stream.find_overlap(extent); !victim.empty()) return victim;
  }
  return {};
}

void Dispatcher::shut_down() {
  responder_.flush();
  for (uint16_t id = 0; id < static_cast<uint16_t>(streams_.size()); ++id) {
    InputQueue& queue = queue_of(id);
    queue.doorbell();
    // A driver that could not queue its close, or whose close waits behind a flush, did its part.
    bool close_waits = queue.jammed();
    for (uint32_t position = 0; const auto command = abi_.peek(queue, id, position); ++position) {
      close_waits |= command->type == CommandType::close;
    }
    streams_[id].shut_down(close_waits);
  }
  queues_.clear();
}

}  // namespace ipuemu::firmware::isys
