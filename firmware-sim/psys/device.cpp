#include "psys/device.h"

namespace ipuemu::firmware::psys {
namespace {

// Assumed. Drivers poll for a device's reply for only 10 ms.
constexpr auto device_command_time = 200us;
constexpr auto graph_command_time = 2ms;
constexpr uint8_t whole_message_map = wants_reply | wants_interrupt;

const Event abandoned_event{"psys.abandoned", "The device closed with a graph still open"};
const Check device_state{
    "psys.device-state",
    "[required] PSYS's device opens once, before any graph, and closes before shutdown"};
const Check graph_state{
    "psys.graph-state",
    "[assumed] A graph's id is opened only while it is closed, and used only while open"};
const Fault graph_refused{"psys.graph-refused",
                          "GRAPH_OPEN fails with the graph error `value` (17, out of memory)"};

template <class Code>
void check_message_map(uint8_t message_map, Code code) {
  if ((message_map & ~whole_message_map) == 0) return;
  throw Refusal(malformed, code,
                "A command has the message map {:#x}.\n"
                "Bit 0 asks for a reply and bit 1 for an interrupt; there are no others.",
                message_map);
}

}  // namespace

Device::Device(Host host, Replies& replies, unsigned queue_count)
    : host_(host), replies_(replies), queue_count_(queue_count) {}

void Device::take(unsigned queue, std::span<const std::byte> token) {
  Reply reply = Replies::to({});
  try {
    const Message message(host_, token);
    const Header header = message.header();
    reply.header.token = header.token;
    if ((header.type() == MessageType::task) != (queue != device_queue)) {
      throw Refusal(malformed, GeneralError::bad_type,
                    "A message of type {} came in queue {}.\n"
                    "Tasks go to their node's queue, and all else to queue {}.",
                    header.item.type, queue, device_queue);
    }
    if (queue != device_queue) return take_task(queue, message.at<TaskRequest>(0));
    reply = Replies::to(header);
    execute(message, reply);
  } catch (const Refusal& refusal) {
    host_.fail(*refusal.check, "{}", refusal.text);
    reply.error = refusal.error;
    replies_.send(reply, whole_message_map, refusal_time);
  }
}

void Device::execute(const Message& message, Reply& reply) {
  switch (message.header().type()) {
    case MessageType::device_open:
      return open(message.at<DeviceOpen>(0), reply);
    case MessageType::device_close:
      return close(message.at<DeviceClose>(0), reply);
    case MessageType::graph_open:
      return open_graph(message, reply);
    case MessageType::graph_close:
      return close_graph(message.at<GraphClose>(0), reply);
    default:
      throw Refusal(malformed, GeneralError::bad_type,
                    "The driver sent a message of type {}, which is no command.\n"
                    "The commands are 4, 6, 8, 10 and 12.",
                    message.header().item.type);
  }
}

void Device::require_open(const char* command) const {
  if (graph_limit_) return;
  throw Refusal(device_state, GeneralError::device_state,
                "{} came while the device was closed.\nSend DEV_OPEN after each boot.", command);
}

void Device::open(const DeviceOpen& command, const Reply& reply) {
  if (graph_limit_) {
    throw Refusal(device_state, GeneralError::device_state,
                  "DEV_OPEN came while the device was open.\nSend it once after each boot.");
  }
  check_message_map(command.message_map, DeviceError::message_map);
  if (command.graph_limit == 0 || command.graph_limit > most_graphs) {
    throw Refusal(device_state, DeviceError::too_many_graphs,
                  "DEV_OPEN asks for {} graphs.\nAsk for 1 to {}.", command.graph_limit,
                  most_graphs);
  }
  graph_limit_ = command.graph_limit;
  replies_.send(reply, command.message_map, device_command_time);
}

void Device::close(const DeviceClose& command, const Reply& reply) {
  require_open("DEV_CLOSE");
  check_message_map(command.message_map, DeviceError::message_map);
  drop_graphs();
  graph_limit_.reset();
  replies_.send(reply, command.message_map, device_command_time);
}

// Nobody waits for an abandoned graph's tasks, so they get no replies.
void Device::drop_graphs() {
  for (const auto& [id, graph] : graphs_) {
    scheduler_.abort(id);
    graph.expect_fed();
    host_.trace(abandoned_event, "graph {}, with {} tasks", id, graph.waiting_tasks());
  }
  graphs_.clear();
}

void Device::shut_down(bool excused) {
  if (graph_limit_ && !excused) {
    host_.fail(device_state,
               "The driver shut the firmware down with the device open.\nSend DEV_CLOSE first.");
  }
  drop_graphs();
}

std::vector<uint8_t> Device::free_queues() const {
  std::vector<uint8_t> queues;
  for (unsigned queue = first_task_queue; queue < queue_count_; ++queue) {
    queues.push_back(static_cast<uint8_t>(queue));
  }
  for (const auto& [id, graph] : graphs_) {
    for (uint8_t node = 0; node < most_nodes; ++node) std::erase(queues, graph.queue(node));
  }
  return queues;
}

void Device::open_graph(const Message& message, Reply& reply) {
  const auto command = message.at<GraphOpen>(0);
  reply.graph = command.graph;
  require_open("GRAPH_OPEN");
  check_message_map(command.message_map, GraphError::message_map);
  if (command.graph >= *graph_limit_) {
    throw Refusal(
        graph_state,
        command.graph < most_graphs ? GraphError::too_many_graphs : GraphError::graph_id,
        "GRAPH_OPEN names graph {}, but DEV_OPEN asked for {} graphs.\nCount them from 0.",
        command.graph, *graph_limit_);
  }
  if (graphs_.contains(command.graph)) {
    throw Refusal(graph_state, GraphError::state,
                  "GRAPH_OPEN names graph {}, which is open.\n"
                  "Send GRAPH_CLOSE for a client that leaves its graph behind.",
                  command.graph);
  }
  Graph graph(host_, command.graph, read_topology(message), replies_);
  if (const auto code = host_.fires(graph_refused, 17)) {
    reply.error = report(GraphError{*code});
    return replies_.send(reply, whole_message_map, graph_command_time);
  }

  const std::vector<uint8_t> queues = free_queues();
  Reply ack = reply;
  List& options = ack.header.options;
  options.first = offsetof(Reply, queues) - offsetof(Header, options);
  for (uint8_t node = 0; node < most_nodes; ++node) {
    if (!graph.topology().nodes[node]) continue;
    if (options.count == queues.size()) {
      throw Refusal(graph_state, GraphError::no_free_queue,
                    "No task queue is left for node {} of graph {}.\n"
                    "Boot the firmware with a queue for each node of each graph.",
                    node, command.graph);
    }
    graph.set_queue(node, queues[options.count]);
    ack.queues[options.count] = {.node = node, .queue = queues[options.count]};
    ++options.count;
  }
  ack.header.item.words += static_cast<uint16_t>(options.count * sizeof(QueueOption) / 4);
  graphs_.emplace(command.graph, std::move(graph));
  replies_.send(ack, command.message_map, graph_command_time);
}

void Device::close_graph(const GraphClose& command, Reply& reply) {
  reply.graph = command.graph;
  require_open("GRAPH_CLOSE");
  check_message_map(command.message_map, GraphError::message_map);
  const auto graph = graphs_.find(command.graph);
  if (graph == graphs_.end()) {
    throw Refusal(
        graph_state, command.graph < most_graphs ? GraphError::state : GraphError::graph_id,
        "GRAPH_CLOSE names graph {}, which is not open.\nClose each graph once.", command.graph);
  }
  scheduler_.abort(command.graph);
  graph->second.expect_fed();
  graph->second.fail_waiting_tasks();
  graphs_.erase(graph);
  replies_.send(reply, command.message_map, graph_command_time);
}

void Device::take_task(unsigned queue, const TaskRequest& request) {
  try {
    require_open("A task");
    const auto graph = graphs_.find(request.graph);
    if (graph == graphs_.end()) {
      throw Refusal(graph_state, TaskError::graph_id,
                    "A task names graph {}, which is not open.\nWait for GRAPH_OPEN_ACK.",
                    request.graph);
    }
    graph->second.accept(request, queue, arrivals_++);
  } catch (const Refusal& refusal) {
    host_.fail(*refusal.check, "{}", refusal.text);
    answer(replies_, request, refusal.error);
  }
}

}  // namespace ipuemu::firmware::psys
