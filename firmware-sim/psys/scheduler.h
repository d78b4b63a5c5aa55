#pragma once

#include <map>

#include "psys/graph.h"

namespace ipuemu::firmware::psys {

using Graphs = std::map<uint8_t, Graph>;

/// Shares the two hardware nodes between the graphs: each runs the oldest task that is ready.
class Scheduler {
 public:
  Scheduler(Host host, Graphs& graphs) : host_(host), graphs_(graphs) {}

  /// Answers the tasks that the hardware has finished, and starts those that can run.
  void run();
  /// Stops the hardware that works for this graph.
  void abort(uint8_t graph);

 private:
  struct Running {
    uint8_t graph;
    uint8_t node;
  };

  void collect(uint32_t resource);
  void start_oldest(uint32_t resource);
  void start(uint32_t resource, const Topology::Node& node, const Graph::Task& task);

  Host host_;
  Graphs& graphs_;
  std::array<std::optional<Running>, IPUFW_NODES> running_{};
};

}  // namespace ipuemu::firmware::psys
