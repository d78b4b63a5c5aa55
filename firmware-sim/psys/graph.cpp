#include "psys/graph.h"

#include <algorithm>

namespace ipuemu::firmware::psys {
namespace {

/// How many frames a link holds. Reported: LBFF alone stops after about this many.
constexpr uint64_t link_depth = 3;
constexpr size_t most_waiting_tasks = 32;  // Assumed.

const Check bad_task{
    "psys.task",
    "[assumed] A task must come in its node's queue, with a buffer for every terminal"};
const Check bad_frame_id{"psys.frame-id",
                         "[reported] Each node's frame ids count from 0 and wrap at 256"};
const Check link_buffer{"psys.link-buffer",
                        "[assumed] Both ends of a link must get the same buffer"};
const Check starved_link{
    "psys.starved-link",
    "[assumed] A node must get a task for each frame of the node that feeds it"};

bool is_immediate(const Topology::Link& link) {
  return !link.delayed && link.source.node != link.sink.node;
}

}  // namespace

void answer(Replies& replies, const TaskRequest& request, const ErrorReport& error) {
  Reply reply = Replies::to(request.header);
  reply.error = error;
  reply.graph = request.graph;
  reply.node = request.node;
  reply.frame = request.frame;
  const int message_map = (request.wants_done != 0 ? wants_reply : 0) |
                          (request.wants_done_interrupt != 0 ? wants_interrupt : 0);
  replies.send(reply, static_cast<uint8_t>(message_map), error.code != 0 ? refusal_time : 0ms);
}

const Graph::Past* Graph::Node::outcome(uint64_t number) const {
  if (number >= finished || finished - number > past.size()) return nullptr;
  return &past[past.size() - (finished - number)];
}

Graph::Graph(Host host, uint8_t id, Topology topology, Replies& replies)
    : host_(host), id_(id), topology_(std::move(topology)), replies_(replies) {}

void Graph::accept(const TaskRequest& request, unsigned queue, uint64_t arrival) {
  if (request.node >= most_nodes || !topology_.nodes[request.node]) {
    throw Refusal(bad_task, TaskError::node_id,
                  "A task names node {}, which graph {} does not run.\nUse the node's own id.",
                  request.node, id_);
  }
  Node& node = nodes_[request.node];
  if (queue != node.queue) {
    throw Refusal(bad_task, GraphError::wrong_queue,
                  "A task for node {} of graph {} came in queue {}.\n"
                  "Use queue {}, which GRAPH_OPEN_ACK named.",
                  request.node, id_, queue, node.queue);
  }
  if (request.profile != 0 || request.fragment != 0) {
    throw Refusal(bad_task, request.profile != 0 ? TaskError::profile : TaskError::fragment,
                  "A task names profile {} and fragment {}.\nIts node has only number 0 of each.",
                  request.profile, request.fragment);
  }
  if (const auto expected = static_cast<uint8_t>(node.accepted()); request.frame != expected) {
    throw Refusal(bad_frame_id, TaskError::frame_id,
                  "Node {} of graph {} got frame id {}, but its next is {}.\n"
                  "Count from 0 for each node after GRAPH_OPEN, failed tasks too, and wrap at 256.",
                  request.node, id_, request.frame, expected);
  }
  if (node.waiting.size() == most_waiting_tasks) {
    throw Refusal(bad_task, TaskError::too_many_tasks,
                  "Node {} of graph {} has {} tasks already.\nWait for TASK_DONE.", request.node,
                  id_, most_waiting_tasks);
  }
  Task& task = node.waiting.emplace_back(Task{request, node.accepted(), arrival});
  try {
    check_buffers(request);
  } catch (const Refusal& refusal) {
    host_.fail(*refusal.check, "{}", refusal.text);
    task.doomed = refusal.error;
  }
}

void Graph::check_buffers(const TaskRequest& request) const {
  const auto& sizes = topology_.nodes[request.node]->payload_sizes;
  for (size_t terminal = 0; terminal < request.buffers.size(); ++terminal) {
    const bool enabled = terminal < sizes.size() && sizes[terminal] != 0;
    const uint32_t address = to_number(request.buffers[terminal]);
    if (enabled && (address == 0 || address % IPUFW_NODE_ALIGNMENT != 0)) {
      throw Refusal(bad_task, TaskError::payload_pointer,
                    "Terminal {} of node {} got IOVA {:#x}.\n"
                    "Give each enabled terminal a buffer that is aligned to {} bytes.",
                    terminal, request.node, address, IPUFW_NODE_ALIGNMENT);
    }
    if (!enabled && (request.unchanged_payloads[terminal / 32] >> terminal % 32 & 1) != 0) {
      throw Refusal(bad_task, TaskError::payload_pointer,
                    "A task reuses the payload of terminal {}, which node {} has not enabled.\n"
                    "Mark only enabled terminals.",
                    terminal, request.node);
    }
  }
}

bool Graph::link_allows(const Topology::Link& link, uint8_t node, const Task& task) const {
  if (link.source.node == link.sink.node) return true;  // A node's own tasks run in order.
  if (link.sink.node == node) {
    return nodes_[link.source.node].finished + (link.delayed ? 1 : 0) > task.number;
  }
  if (link.source.node != node) return true;
  const Node& sink = nodes_[link.sink.node];
  const auto still_reads_output = [&](const Task& reader) {
    return reader.number < task.number &&
           reader.request.buffers[link.sink.terminal] == task.request.buffers[link.source.terminal];
  };
  return task.number < sink.finished + link_depth &&
         (link.delayed || std::ranges::none_of(sink.waiting, still_reads_output));
}

const Graph::Task* Graph::ready_task(uint8_t node) const {
  if (nodes_[node].waiting.empty()) return nullptr;
  const Task& task = nodes_[node].waiting.front();
  const auto allows = [&](const Topology::Link& link) { return link_allows(link, node, task); };
  return std::ranges::all_of(topology_.links, allows) ? &task : nullptr;
}

std::optional<ErrorReport> Graph::bad_input(uint8_t node, const Task& task) const {
  for (const Topology::Link& link : topology_.links) {
    if (!is_immediate(link) || link.sink.node != node) continue;
    const Past* source = nodes_[link.source.node].outcome(task.number);
    if (source == nullptr || source->failed) return report(TaskError::never_ran);
    const Iova written = source->buffers[link.source.terminal];
    const Iova given = task.request.buffers[link.sink.terminal];
    if (given == written) continue;
    host_.fail(link_buffer,
               "For frame {}, node {} wrote terminal {} at IOVA {:#x}, but node {} is to read it "
               "on terminal {} at {:#x}.\nGive both tasks the same buffer.",
               task.request.frame, link.source.node, link.source.terminal, to_number(written), node,
               link.sink.terminal, to_number(given));
    return report(TaskError::payload_pointer);
  }
  return std::nullopt;
}

bool Graph::fail_doomed_tasks() {
  bool any = false;
  for (uint8_t node = 0; node < most_nodes; ++node) {
    while (const Task* task = ready_task(node)) {
      const std::optional<ErrorReport> error = task->doomed ? task->doomed : bad_input(node, *task);
      if (!error) break;
      finish(node, *error);
      any = true;
    }
  }
  return any;
}

void Graph::finish(uint8_t node_id, const ErrorReport& error) {
  Node& node = nodes_[node_id];
  const TaskRequest& request = node.waiting.front().request;
  answer(replies_, request, error);
  node.past.push_back({request.buffers, error.code != 0});
  if (node.past.size() > link_depth) node.past.pop_front();
  node.waiting.pop_front();
  ++node.finished;
}

void Graph::expect_fed() const {
  for (const Topology::Link& link : topology_.links) {
    const uint64_t made = nodes_[link.source.node].accepted();
    const uint64_t taken = nodes_[link.sink.node].accepted();
    if (made <= taken + link_depth) continue;
    host_.fail(starved_link,
               "Node {} of graph {} got {} tasks and node {} got {}. The link between them holds "
               "{} frames, so node {} stopped.\nSubmit every node of the graph for each frame.",
               link.source.node, id_, made, link.sink.node, taken, link_depth, link.source.node);
    return;
  }
}

void Graph::fail_waiting_tasks() {
  for (uint8_t node = 0; node < most_nodes; ++node) {
    while (!nodes_[node].waiting.empty()) finish(node, report(TaskError::never_ran));
  }
}

size_t Graph::waiting_tasks() const {
  size_t count = 0;
  for (const Node& node : nodes_) count += node.waiting.size();
  return count;
}

}  // namespace ipuemu::firmware::psys
