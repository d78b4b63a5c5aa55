#include "testing/conformance/psys_driver.h"

#include <cstring>

namespace ipuemu {
namespace {

using PsysBytes = PsysDriver::Bytes;

constexpr unsigned psys_queue_count = 62;
constexpr uint32_t psys_control = 0x2208;
constexpr uint32_t task_message_size = 288;
constexpr uint32_t task_message_slots = 42;

struct QueueShape {
  uint32_t token_size;
  uint32_t capacity;
};

QueueShape shape_of(unsigned queue) {
  constexpr std::array<QueueShape, 4> first{{{256, 32}, {256, 2}, {2048, 4}, {0, 0}}};
  return queue < first.size() ? first[queue] : QueueShape{24, 10};
}

/// A message, or an item of one of its lists, that is all zeros after its type and length.
PsysBytes item(uint16_t type, size_t size) {
  PsysBytes bytes(size);
  put(bytes, 0, type, 2);
  put(bytes, 2, size / 4, 2);
  return bytes;
}

/// Appends `child` to the list whose field is at `list`, and corrects the parent's length.
void append_item(PsysBytes& parent, size_t list, const PsysBytes& child) {
  if (parent[list]++ == 0) put(parent, list + 2, parent.size() - list, 2);
  parent.insert(parent.end(), child.begin(), child.end());
  put(parent, 2, parent.size() / 4, 2);
}

template <class T>
PsysBytes bytes_of(const T& value) {
  const auto* first = reinterpret_cast<const uint8_t*>(&value);
  return {first, first + sizeof value};
}

template <class T>
T field(const PsysBytes& bytes, size_t offset) {
  T value{};
  if (offset + sizeof value <= bytes.size()) std::memcpy(&value, &bytes[offset], sizeof value);
  return value;
}

PsysDriver::Reply read_reply(const PsysBytes& token) {
  PsysDriver::Reply reply{field<uint16_t>(token, 0),
                          field<uint64_t>(token, 8),
                          field<uint32_t>(token, 16),
                          field<uint32_t>(token, 20),
                          token[40],
                          token[41],
                          token[42]};
  size_t option = 4 + field<uint16_t>(token, 6);
  for (unsigned left = field<uint16_t>(token, 4); left > 0 && option < token.size(); --left) {
    if (field<uint16_t>(token, option) == 1) {
      reply.queues[field<uint8_t>(token, option + 4)] = field<uint8_t>(token, option + 5);
    }
    option += 4 * field<uint16_t>(token, option + 2);
  }
  return reply;
}

}  // namespace

PsysDriver::PsysDriver(Simulation& simulation, TestDriver& driver)
    : simulation_(simulation), driver_(driver) {}

void PsysDriver::prepare(bool secure) {
  driver_.power_up(TestDriver::Domain::psys);
  driver_.set_up_mmus(TestDriver::Domain::psys);
  if (!secure) driver_.write(psys_control + 4, 0x101000);
  power_nodes(3);
}

bool PsysDriver::power_nodes(uint32_t mask) {
  driver_.write(0x2108, mask);
  return driver_.poll(0x2110, bit(31) | 3, mask);
}

PsysBytes PsysDriver::boot_config() {
  Bytes config(276 + 8 * psys_queue_count);
  put(config, 0, config.size());
  config[7] = config[8] = config[15] = 1;
  put(config, 28, driver_.allocate(100));
  put(config, 32, 25 * (driver_.read(0x2100) & 0xff));
  put(config, 272, 2, 2);
  put(config, 274, psys_queue_count - 2, 2);
  task_messages_ = driver_.allocate(task_message_slots * task_message_size);
  queues_.clear();
  uint32_t next = driver_.allocate(0x8000);
  for (unsigned queue = 0; queue < psys_queue_count; ++queue) {
    const auto [token_size, capacity] = shape_of(queue);
    queues_.push_back(next);
    put(config, 276 + 8 * queue, next);
    put(config, 280 + 8 * queue, token_size | capacity << 16);
    next += token_size * capacity;
  }
  return config;
}

uint32_t PsysDriver::boot(const Bytes& config) {
  for (const uint32_t control : {bit(0), 0U}) driver_.write(psys_control, control);
  driver_.write(boot_state, 0x57a7e000);
  driver_.write(0x4014, driver_.allocate(config));
  for (const uint32_t reg : {0x134004U, 0x134010U}) driver_.write(reg, 1);
  driver_.write(psys_control, bit(1));
  simulation_.run_for(10ms);
  return driver_.read(boot_state);
}

void PsysDriver::shut_down() {
  driver_.write(boot_state, 0x57a7f001);
  if (driver_.poll(boot_state, all_ones, 0x57a7e300)) driver_.write(psys_control, bit(0));
}

PsysBytes PsysDriver::dev_open_message(uint32_t graphs) {
  Bytes message = item(dev_open, 24);
  put(message, 16, graphs);
  message[20] = 3;
  return message;
}

PsysBytes PsysDriver::dev_close_message() {
  Bytes message = item(dev_close, 24);
  message[16] = 3;
  return message;
}

PsysBytes PsysDriver::graph_open_message(const Graph& graph) {
  Bytes message = item(graph_open, 32);
  message[24] = graph.id;
  message[25] = 3;
  for (const Node& node : graph.nodes) {
    Bytes head = item(1, 20);
    put(head, 4, node.resource | node.id << 8 | 1U << 16);
    uint64_t enables = 0;
    for (const auto& [terminal, size] : node.sizes) enables |= uint64_t{1} << terminal % 64;
    Bytes profile = item(2, 60);
    put(profile, 4, enables, 8);
    append_item(head, 8, profile);
    for (const auto& [terminal, size] : node.sizes) {
      Bytes entry = item(1, 16);
      entry[4] = terminal;
      put(entry, 8, size);
      append_item(head, 12, entry);
    }
    append_item(message, 16, head);
  }
  for (const Link& link : graph.links) {
    Bytes entry = item(1, 20);
    std::memcpy(&entry[4], &link, 4);
    put(entry, 8, 0xffff, 2);
    entry[11] = entry[12] = 0xff;
    entry[13] = link.delayed ? 1 : 0;
    append_item(message, 20, entry);
  }
  return message;
}

PsysBytes PsysDriver::graph_close_message(uint8_t graph) {
  Bytes message = item(graph_close, 24);
  message[16] = graph;
  message[17] = 3;
  return message;
}

PsysBytes PsysDriver::task_message(uint8_t graph, uint8_t node, uint8_t frame,
                                   const Terminals& buffers) {
  Bytes message = item(task_request, task_message_size);
  message[16] = graph;
  message[18] = node;
  message[19] = frame;
  message[21] = message[22] = 1;
  for (const auto& [terminal, address] : buffers) put(message, 32 + 4 * terminal, address);
  return message;
}

PsysDriver::Graph PsysDriver::video_graph(uint8_t id) {
  const uint32_t yuv = ipu_isp_yuv_size(raw.width, raw.height);
  return {id,
          {{0, 0, {{0, sizeof(ipu_isp_lbff_params)}, {5, ipu_isp_raw_size(&raw)}, {19, yuv}}},
           {1, 1, {{0, sizeof(ipu_isp_bbps_params)}, {9, yuv}, {14, yuv}}}},
          {{0, 19, 1, 9}}};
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
  return {{{0, driver_.allocate(bytes_of(lbff))}, {5, driver_.allocate(pixels)}, {19, yuv}},
          {{0, driver_.allocate(bytes_of(bbps))}, {9, yuv}, {14, driver_.allocate(yuv_size)}}};
}

uint64_t PsysDriver::send(unsigned queue, Bytes message) {
  put(message, 8, ++last_token_, 8);
  if (queue != device_queue) {
    const auto slot = static_cast<uint32_t>(last_token_ % task_message_slots);
    message.resize(task_message_size);
    driver_.store(task_messages_ + slot * task_message_size, message);
    Bytes pointer = item(1, 24);
    put(pointer, 16, field<uint32_t>(message, 0));
    put(pointer, 20, task_messages_ + slot * task_message_size);
    message = pointer;
  }
  const auto [token_size, capacity] = shape_of(queue);
  const uint32_t write_index = indices(queue) + 4;
  const uint32_t slot = driver_.read(write_index) % capacity;
  driver_.store(queues_.at(queue) + slot * token_size, message);
  driver_.write(write_index, (slot + 1) % capacity);
  driver_.write(psys_control, driver_.read(psys_control) | bit(2));
  simulation_.run_for(10us);
  return last_token_;
}

std::vector<PsysDriver::Reply> PsysDriver::take_replies(SimTime time) {
  simulation_.run_for(time);
  driver_.write(0x200c, driver_.read(0x2000));
  driver_.write(0x13400c, driver_.read(0x134008));
  const auto [token_size, capacity] = shape_of(0);
  std::vector<Reply> replies;
  const uint32_t at = indices(0);
  while (driver_.read(at) != driver_.read(at + 4) && replies.size() < capacity) {
    const uint32_t slot = driver_.read(at) % capacity;
    const Reply& reply = replies.emplace_back(
        read_reply(driver_.bytes(queues_.at(0) + slot * token_size, token_size)));
    if (reply.type == graph_open_ack && !reply.queues.empty()) {
      task_queues_[reply.graph] = reply.queues;
    }
    driver_.write(at, (slot + 1) % capacity);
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
  return send(queue >= 4 && queue < psys_queue_count ? queue : 4,
              task_message(graph, node, frame, buffers));
}

}  // namespace ipuemu
