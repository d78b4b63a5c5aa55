#pragma once

#include <deque>

#include "psys/replies.h"
#include "psys/topology.h"

namespace ipuemu::firmware::psys {

/// A refusal takes this long. Drivers note that they wait only after ringing the doorbell.
constexpr auto refusal_time = 1ms;

/// An open graph: the tasks that wait on each node, and the order that its links give them.
class Graph {
 public:
  struct Task {
    TaskRequest request;
    uint64_t number;   ///< On its node since the graph opened; the frame id is its low byte.
    uint64_t arrival;  ///< Among all graphs.
    /// Set for a task that keeps its place in the order, but will fail without running.
    std::optional<ErrorReport> doomed{};
  };

  Graph(Host host, uint8_t id, Topology topology, Replies& replies);

  const Topology& topology() const { return topology_; }
  /// Only for nodes of the topology.
  uint8_t queue(uint8_t node) const { return nodes_.at(node).queue; }
  void set_queue(uint8_t node, uint8_t queue) { nodes_.at(node).queue = queue; }

  /// Throws Refusal for a task that takes no frame id.
  void accept(const TaskRequest& request, unsigned queue, uint64_t arrival);
  /// The node's oldest task, if its links let it run now.
  const Task* ready_task(uint8_t node) const;
  /// Answers and forgets that task.
  void finish(uint8_t node, const ErrorReport& error = {});
  /// Fails the ready tasks that cannot run. True if there were any.
  bool fail_doomed_tasks();

  /// Before closing: fails a check if a node was left waiting for tasks that never came.
  void expect_fed() const;
  void fail_waiting_tasks();
  size_t waiting_tasks() const;

 private:
  struct Past {
    std::array<Iova, 64> buffers;
    bool failed;
  };

  struct Node {
    uint8_t queue = 0;
    uint64_t finished = 0;
    std::deque<Task> waiting;
    std::deque<Past> past;  ///< The latest finished tasks.

    uint64_t accepted() const { return finished + waiting.size(); }
    /// Null for a task that is yet to finish, or too old.
    const Past* outcome(uint64_t number) const;
  };

  void check_buffers(const TaskRequest& request) const;
  bool link_allows(const Topology::Link& link, uint8_t node, const Task& task) const;
  std::optional<ErrorReport> bad_input(uint8_t node, const Task& task) const;

  Host host_;
  uint8_t id_;
  Topology topology_;
  Replies& replies_;
  std::array<Node, most_nodes> nodes_{};
};

/// TASK_DONE for this request, if it asks for one or has failed.
void answer(Replies& replies, const TaskRequest& request, const ErrorReport& error);

}  // namespace ipuemu::firmware::psys
