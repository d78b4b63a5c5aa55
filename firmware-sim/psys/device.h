#pragma once

#include "psys/scheduler.h"

namespace ipuemu::firmware::psys {

/// Carries out the driver's commands.
class Device {
 public:
  /// The task queues are those from first_task_queue up to `queue_count`.
  Device(Host host, Replies& replies, unsigned queue_count);

  /// Takes one token of a queue, and answers it whatever it holds.
  void take(unsigned queue, std::span<const std::byte> token);
  void schedule() { scheduler_.run(); }
  /// At shutdown. `excused` allows a device that is still open.
  void shut_down(bool excused);

 private:
  void execute(const Message& message, Reply& reply);
  void open(const DeviceOpen& command, const Reply& reply);
  void close(const DeviceClose& command, const Reply& reply);
  void open_graph(const Message& message, Reply& reply);
  void close_graph(const GraphClose& command, Reply& reply);
  void take_task(unsigned queue, const TaskRequest& request);
  void require_open(const char* command) const;
  std::vector<uint8_t> free_queues() const;
  void drop_graphs();

  Host host_;
  Replies& replies_;
  unsigned queue_count_;
  std::optional<uint32_t> graph_limit_;  ///< Set while the device is open.
  Graphs graphs_;
  Scheduler scheduler_{host_, graphs_};
  uint64_t arrivals_ = 0;
};

}  // namespace ipuemu::firmware::psys
