#include "psys/scheduler.h"

namespace ipuemu::firmware::psys {

void Scheduler::run() {
  for (uint32_t resource = 0; resource < IPUFW_NODES; ++resource) collect(resource);
  for (auto& [id, graph] : graphs_) {
    while (graph.fail_doomed_tasks()) continue;
  }
  for (uint32_t resource = 0; resource < IPUFW_NODES; ++resource) {
    if (!running_[resource]) start_oldest(resource);
  }
}

void Scheduler::collect(uint32_t resource) {
  if (!running_[resource]) return;
  const uint32_t status = host_.read32(IPUFW_NODE(resource) + IPUFW_NODE_STATUS);
  if ((status & IPUFW_NODE_DONE) == 0) return;
  ErrorReport error;
  if (const uint32_t cause = (status & IPUFW_NODE_ERROR) >> IPUFW_NODE_ERROR_SHIFT; cause != 0) {
    error = report(cause == IPUFW_NODE_ERROR_MEMORY ? TaskError::memory : TaskError::hardware);
    error.details[0] = cause;
  }
  graphs_.at(running_[resource]->graph).finish(running_[resource]->node, error);
  running_[resource].reset();
}

void Scheduler::start_oldest(uint32_t resource) {
  const Graph::Task* oldest = nullptr;
  for (const auto& [id, graph] : graphs_) {
    for (uint8_t node = 0; node < most_nodes; ++node) {
      const Graph::Task* task = graph.ready_task(node);
      if (task == nullptr || graph.topology().nodes[node]->resource != resource) continue;
      if (oldest == nullptr || task->arrival < oldest->arrival) oldest = task;
    }
  }
  if (oldest == nullptr) return;
  const Running chosen{oldest->request.graph, oldest->request.node};
  running_[resource] = chosen;
  start(resource, *graphs_.at(chosen.graph).topology().nodes[chosen.node], *oldest);
}

void Scheduler::start(uint32_t resource, const Topology::Node& node, const Graph::Task& task) {
  const uint32_t base = IPUFW_NODE(resource);
  uint32_t enables = 0;
  for (uint32_t terminal = 0; terminal < IPUFW_NODE_TERMINALS; ++terminal) {
    if (node.payload_sizes[terminal] == 0) continue;
    enables |= 1U << terminal;
    host_.write32(base + IPUFW_TERMINAL_ADDRESS(terminal),
                  to_number(task.request.buffers[terminal]));
    host_.write32(base + IPUFW_TERMINAL_SIZE(terminal), node.payload_sizes[terminal]);
  }
  host_.write32(base + IPUFW_NODE_ENABLES, enables);
  host_.write32(base + IPUFW_NODE_TAG, uint32_t{task.request.graph} << 8 | task.request.frame);
  host_.write32(base + IPUFW_NODE_COMMAND,
                IPUFW_NODE_START | (task.number == 0 ? IPUFW_NODE_FIRST : 0));
}

void Scheduler::abort(uint8_t graph) {
  for (uint32_t resource = 0; resource < IPUFW_NODES; ++resource) {
    if (!running_[resource] || running_[resource]->graph != graph) continue;
    host_.write32(IPUFW_NODE(resource) + IPUFW_NODE_COMMAND, IPUFW_NODE_ABORT);
    running_[resource].reset();
  }
}

}  // namespace ipuemu::firmware::psys
