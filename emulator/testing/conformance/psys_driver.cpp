#include "testing/conformance/psys_driver.h"

namespace ipuemu {
namespace {

namespace psys_messages = firmware::psys;
using PsysBytes = PsysDriver::Bytes;

constexpr uint32_t task_message_size = sizeof(psys_messages::TaskRequest);
constexpr uint32_t task_message_slots = 42;
constexpr uint8_t reply_and_interrupt = psys_messages::wants_reply | psys_messages::wants_interrupt;

/// Messages and the items of their lists all start with their type and length.
template <class Type, class T>
PsysBytes encode_item(Type type, const T& fields, size_t size = sizeof(T)) {
  PsysBytes bytes = to_bytes(fields);
  bytes.resize(size);
  put(bytes, offsetof(psys_messages::Item, type), static_cast<uint16_t>(type), 2);
  put(bytes, offsetof(psys_messages::Item, words), size / 4, 2);
  return bytes;
}

/// Appends `child` to the list whose field is at `list`, and corrects the parent's length.
void append_item(PsysBytes& parent, size_t list, const PsysBytes& child) {
  if (parent[list]++ == 0)
    put(parent, list + offsetof(psys_messages::List, first), parent.size() - list, 2);
  parent.insert(parent.end(), child.begin(), child.end());
  put(parent, offsetof(psys_messages::Item, words), parent.size() / 4, 2);
}

PsysBytes encode_node(const PsysDriver::Node& node) {
  constexpr size_t block_profile_size = 60;
  psys_messages::NodeItem head{};
  head.resource = node.resource;
  head.id = node.id;
  head.fragments = 1;
  PsysBytes bytes = encode_item(psys_messages::plain_item, head);
  psys_messages::ProfileItem profile{};
  for (const auto& [id, size] : node.sizes) profile.terminal_enables[id / 32 % 2] |= 1U << id % 32;
  append_item(bytes, offsetof(psys_messages::NodeItem, profiles),
              encode_item(psys_messages::block_profile, profile, block_profile_size));
  for (const auto& [id, size] : node.sizes) {
    psys_messages::TerminalItem terminal{};
    terminal.id = id;
    terminal.payload_size = size;
    append_item(bytes, offsetof(psys_messages::NodeItem, terminals),
                encode_item(psys_messages::plain_item, terminal));
  }
  return bytes;
}

PsysBytes encode_link(const PsysDriver::Link& link) {
  psys_messages::LinkItem item{};
  item.source = {link.source, link.source_terminal};
  item.sink = {link.sink, link.sink_terminal};
  item.foreign_key = psys_messages::no_foreign_key;
  item.pbk = item.pbk_slot = 0xff;  // Any.
  item.delayed = link.delayed ? 1 : 0;
  return encode_item(psys_messages::plain_item, item);
}

PsysDriver::Reply read_reply(const PsysBytes& token) {
  const auto fields = from_bytes<psys_messages::Reply>(token);
  const psys_messages::Header& header = fields.header;
  PsysDriver::Reply reply{header.type(), header.token, fields.error,
                          fields.graph,  fields.frame, fields.node};
  size_t at = offsetof(psys_messages::Header, options) + header.options.first;
  for (unsigned left = header.options.count; left > 0 && at < token.size(); --left) {
    const auto item = from_bytes<psys_messages::Item>(token, at);
    const auto option = from_bytes<psys_messages::QueueOption>(token, at);
    if (item.type == psys_messages::QueueOption().item.type)
      reply.queues[option.node] = option.queue;
    at += item.size();
  }
  return reply;
}

}  // namespace

void PsysDriver::prepare(bool secure) {
  driver_.power_up(reg::psys);
  driver_.set_up_mmus(reg::psys_mmus);
  if (!secure) driver_.write(reg::psys.start_address, entry_point);
  power_nodes(reg::both_nodes);
}

bool PsysDriver::power_nodes(uint32_t mask) {
  driver_.write(reg::node_power_request, mask);
  return driver_.poll(reg::node_power_status, reg::node_power_busy | reg::both_nodes, mask);
}

PsysBytes PsysDriver::boot_config() {
  const uint32_t subsystem_config = driver_.allocate(psys_messages::subsystem_config_size);
  task_messages_ = driver_.allocate(task_message_slots * task_message_size);
  // Replies, the log, the device's commands and a reserved one; the rest are for tasks.
  std::vector<firmware::QueueConfig> queues{{{}, psys_messages::largest_reply, 32},
                                            {{}, 256, 2},
                                            {{}, psys_messages::largest_command, 4},
                                            {}};
  queues.resize(queue_count, {{}, sizeof(psys_messages::Indirect), 10});
  firmware::Iova next{driver_.allocate(0x8000)};
  for (firmware::QueueConfig& queue : queues) {
    queue.tokens = next;
    next = next + static_cast<uint32_t>(queue.extent().size);
  }
  const uint32_t ratio = driver_.read(reg::psys.workpoint) & IPUFW_WORKPOINT_RATIO;
  return configure(queues, psys_messages::output_queue_count, subsystem_config, 25 * ratio);
}

PsysBytes PsysDriver::dev_open_message(uint32_t graphs) {
  return encode_item(device_open, psys_messages::DeviceOpen{{}, graphs, reply_and_interrupt, 0, 0});
}

PsysBytes PsysDriver::dev_close_message() {
  return encode_item(device_close, psys_messages::DeviceClose{{}, reply_and_interrupt, {}});
}

PsysBytes PsysDriver::graph_open_message(const Graph& graph) {
  using psys_messages::GraphOpen;
  Bytes message = encode_item(graph_open, GraphOpen{{}, {}, {}, graph.id, reply_and_interrupt, {}});
  for (const Node& node : graph.nodes)
    append_item(message, offsetof(GraphOpen, nodes), encode_node(node));
  for (const Link& link : graph.links)
    append_item(message, offsetof(GraphOpen, links), encode_link(link));
  return message;
}

PsysBytes PsysDriver::graph_close_message(uint8_t graph) {
  return encode_item(graph_close, psys_messages::GraphClose{{}, graph, reply_and_interrupt, {}});
}

PsysBytes PsysDriver::task_message(uint8_t graph, uint8_t node, uint8_t frame,
                                   const Terminals& buffers) {
  psys_messages::TaskRequest request{};
  request.graph = graph;
  request.node = node;
  request.frame = frame;
  request.wants_done = request.wants_done_interrupt = 1;
  for (const auto& [terminal, address] : buffers)
    request.buffers.at(terminal) = firmware::Iova{address};
  return encode_item(task, request);
}

PsysDriver::Graph PsysDriver::video_graph(uint8_t id) {
  const uint32_t yuv = ipu_isp_yuv_size(raw.width, raw.height);
  const Terminals lbff{{IPU_ISP_LBFF_PARAMS, sizeof(ipu_isp_lbff_params)},
                       {IPU_ISP_LBFF_RAW, ipu_isp_raw_size(&raw)},
                       {IPU_ISP_LBFF_YUV, yuv}};
  const Terminals bbps{{IPU_ISP_BBPS_PARAMS, sizeof(ipu_isp_bbps_params)},
                       {IPU_ISP_BBPS_YUV, yuv},
                       {IPU_ISP_BBPS_OUTPUT0, yuv}};
  return {id, {{0, 0, lbff}, {1, 1, bbps}}, {{0, IPU_ISP_LBFF_YUV, 1, IPU_ISP_BBPS_YUV}}};
}

PsysDriver::Frame PsysDriver::allocate_frame() {
  ipu_isp_lbff_params lbff;
  ipu_isp_default_lbff(&lbff, &raw);
  lbff.header.stages &= ~uint32_t{IPU_ISP_STAGE_SHADING};
  ipu_isp_bbps_params bbps;
  ipu_isp_default_bbps(&bbps, raw.width, raw.height);
  bbps.header.stages &= ~uint32_t{IPU_ISP_STAGE_TNR};
  Bytes pixels(ipu_isp_raw_size(&raw));
  for (size_t at = 0; at < pixels.size(); at += 2) put(pixels, at, 64 + 2 * (at % raw.stride), 2);

  const uint32_t yuv_size = ipu_isp_yuv_size(raw.width, raw.height);
  const uint32_t yuv = driver_.allocate(yuv_size);
  return {{{IPU_ISP_LBFF_PARAMS, driver_.allocate(to_bytes(lbff))},
           {IPU_ISP_LBFF_RAW, driver_.allocate(pixels)},
           {IPU_ISP_LBFF_YUV, yuv}},
          {{IPU_ISP_BBPS_PARAMS, driver_.allocate(to_bytes(bbps))},
           {IPU_ISP_BBPS_YUV, yuv},
           {IPU_ISP_BBPS_OUTPUT0, driver_.allocate(yuv_size)}}};
}

uint64_t PsysDriver::send(unsigned queue, Bytes message) {
  put(message, offsetof(psys_messages::Header, token), ++last_token_, 8);
  if (queue != device_queue) {
    const auto slot = static_cast<uint32_t>(last_token_ % task_message_slots);
    const uint32_t address = task_messages_ + slot * task_message_size;
    message.resize(task_message_size);
    driver_.store(address, message);
    const auto referred = from_bytes<psys_messages::Item>(message);
    message = encode_item(indirect, psys_messages::Indirect{{}, referred, firmware::Iova{address}});
  }
  send_token(queue, message);
  return last_token_;
}

std::vector<PsysDriver::Reply> PsysDriver::take_replies(SimTime time) {
  driver_.run_for(time);
  std::vector<Reply> replies;
  for (const Bytes& token : take_tokens(psys_messages::reply_queue)) {
    const Reply& reply = replies.emplace_back(read_reply(token));
    if (reply.type == graph_open_ack && !reply.queues.empty()) {
      task_queues_[reply.graph] = reply.queues;
    }
  }
  return replies;
}

PsysDriver::Reply PsysDriver::call(const Bytes& command) {
  send(device_queue, command);
  const std::vector<Reply> replies = take_replies();
  return replies.empty() ? Reply{} : replies.back();
}

uint64_t PsysDriver::submit(uint8_t graph, uint8_t node, uint8_t frame, const Terminals& buffers) {
  const uint8_t queue = task_queues_[graph][node];
  return send(is_task_queue(queue) ? queue : psys_messages::first_task_queue,
              task_message(graph, node, frame, buffers));
}

}  // namespace ipuemu
