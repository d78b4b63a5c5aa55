#pragma once

#include "isys/stream.h"
#include "runtime/lifecycle.h"

namespace ipuemu::firmware::isys {

/// A running firmware's streams: hands each its commands and the DMA's events.
class Dispatcher {
 public:
  /// `commands` are the device's queue, then each stream's. `marked` is as for InputQueue.
  Dispatcher(Host host, const Abi& abi, Lifecycle& lifecycle, const QueueSetup& responses,
             std::span<const QueueSetup> commands, uint32_t marked);
  Dispatcher(const Dispatcher&) = delete;

  /// None after the shutdown.
  std::span<InputQueue> queues() { return queues_; }
  /// Serves a doorbell or the hardware, and sends the responses.
  void serve(IpufwInterrupt source);
  void resume_replies() { responder_.resume(); }
  /// Fails a check for each stream that the driver has left open.
  void shut_down();

 private:
  InputQueue& queue_of(uint16_t stream) { return queues_[1U + stream]; }
  void take_dma_events();
  void take_commands();
  std::string find_overlap(const Extent& extent) const;

  Host host_;
  const Abi& abi_;
  Lifecycle& lifecycle_;
  Responder responder_;
  std::vector<InputQueue> queues_;
  std::deque<Stream> streams_;
};

}  // namespace ipuemu::firmware::isys
