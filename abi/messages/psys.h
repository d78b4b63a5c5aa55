#pragma once

// The messages between a PSYS driver and its firmware.

#include "messages/boot.h"

namespace ipuemu::firmware::psys {

constexpr unsigned reply_queue = 0;
constexpr unsigned output_queue_count = 2;
constexpr unsigned device_queue = 2;
constexpr unsigned first_task_queue = 4;
constexpr unsigned most_input_queues = 60;
constexpr size_t largest_command = 2048;
constexpr size_t largest_reply = 256;
constexpr size_t subsystem_config_size = 100;

constexpr size_t most_graphs = 8;
constexpr size_t most_nodes = 5;
constexpr size_t most_links = 10;

enum class MessageType : uint16_t {
  indirect = 1,
  general_error = 3,
  device_open = 4,
  device_open_ack = 5,
  graph_open = 6,
  graph_open_ack = 7,
  task = 8,
  task_done = 9,
  graph_close = 10,
  graph_close_ack = 11,
  device_close = 12,
  device_close_ack = 13,
};

// The bits of a command's message map.
constexpr uint8_t wants_reply = 1;
constexpr uint8_t wants_interrupt = 2;

/// Starts every message, and every item of a list.
struct Item {
  uint16_t type = 0;
  uint16_t words = 0;

  size_t size() const { return size_t{words} * 4; }
};

struct List {
  uint16_t count = 0;
  uint16_t first = 0;  ///< In bytes from this field.
};

struct Header {
  Item item;
  List options;
  uint64_t token = 0;  ///< The driver's own; the reply echoes it.

  MessageType type() const { return MessageType{item.type}; }
};

struct Indirect {
  Header header;
  Item referred;
  Iova address;
};

struct DeviceOpen {
  Header header;
  uint32_t graph_limit;
  uint8_t message_map;
  uint8_t power_gating;
  uint16_t reserved;
};

struct DeviceClose {
  Header header;
  uint8_t message_map;
  std::array<uint8_t, 7> reserved;
};

struct GraphOpen {
  Header header;
  List nodes;
  List links;
  uint8_t graph;
  uint8_t message_map;
  std::array<uint8_t, 6> reserved;
};

struct GraphClose {
  Header header;
  uint8_t graph;
  uint8_t message_map;
  std::array<uint8_t, 6> reserved;
};

/// Nodes, terminals and links each have this one type.
constexpr uint16_t plain_item = 1;
/// A profile with the enables of a hardware block after its terminals'.
constexpr uint16_t block_profile = 2;
/// Resources from this one up stand for ISYS and other chips.
constexpr uint8_t first_external_resource = 0xfe;
constexpr uint16_t no_foreign_key = 0xffff;
constexpr uint8_t streaming_mode_count = 4;

struct NodeItem {
  Item item;
  uint8_t resource;
  uint8_t id;
  uint8_t fragments;
  uint8_t reserved;
  List profiles;
  List terminals;
  List options;
};

struct ProfileItem {
  Item item;
  std::array<uint32_t, 2> terminal_enables;
};

struct TerminalItem {
  Item item;
  uint8_t id;
  uint8_t events;
  uint16_t reserved;
  uint32_t payload_size;
  List options;
};

struct Endpoint {
  uint8_t node;
  uint8_t terminal;
};

struct LinkItem {
  Item item;
  Endpoint source;
  Endpoint sink;
  uint16_t foreign_key;
  uint8_t streaming_mode;
  uint8_t pbk;
  uint8_t pbk_slot;
  uint8_t delayed;
  uint16_t reserved;
  List options;
};

struct TaskRequest {
  Header header;
  uint8_t graph;
  uint8_t profile;
  uint8_t node;
  uint8_t frame;
  uint8_t fragment;
  uint8_t wants_done;
  uint8_t wants_done_interrupt;
  uint8_t reserved;
  std::array<uint32_t, 2> unchanged_payloads;
  std::array<Iova, 64> buffers;
};

struct QueueOption {
  Item item{1, 2};
  uint8_t node = 0;
  uint8_t queue = 0;
  uint16_t reserved = 0;
};

/// Every reply is the start of this; its header says how much.
struct Reply {
  Header header;
  ErrorReport error;
  uint8_t graph = 0;
  uint8_t frame = 0;
  uint8_t node = 0;
  std::array<uint8_t, 5> reserved{};
  std::array<QueueOption, most_nodes> queues{};
};

static_assert(sizeof(Indirect) == 24 && sizeof(GraphOpen) == 32 && sizeof(TaskRequest) == 288);
static_assert(sizeof(NodeItem) == 20 && sizeof(TerminalItem) == 16 && sizeof(LinkItem) == 20);
static_assert(offsetof(Reply, graph) == 40 && offsetof(Reply, queues) == 48);

enum class GeneralError : uint32_t {
  too_small = 1,
  too_large = 2,
  device_state = 3,
  alignment = 4,
  bad_pointer = 5,
  bad_type = 6,
};

enum class DeviceError : uint32_t { too_many_graphs = 1, message_map = 2 };

enum class GraphError : uint32_t {
  state = 1,
  too_many_graphs = 2,
  graph_id = 3,
  node_id = 4,
  resource = 5,
  profile = 6,
  terminal_id = 7,
  payload_size = 8,
  link_node = 9,
  link_terminal = 10,
  profile_type = 11,
  fragments = 12,
  no_free_queue = 14,
  wrong_queue = 16,
  too_many_nodes = 18,
  too_many_links = 21,
  message_map = 22,
  foreign_key = 23,
  streaming_mode = 24,
  event_type = 26,
  delayed_link = 38,
};

enum class TaskError : uint32_t {
  graph_id = 1,
  node_id = 2,
  profile = 3,
  too_many_tasks = 4,
  payload_pointer = 5,
  frame_id = 6,
  fragment = 7,
  memory = 8,
  hardware = 10,
  never_ran = 12,
};

constexpr ErrorReport report(GeneralError code) { return {1, static_cast<uint32_t>(code)}; }
constexpr ErrorReport report(DeviceError code) { return {2, static_cast<uint32_t>(code)}; }
constexpr ErrorReport report(GraphError code) { return {3, static_cast<uint32_t>(code)}; }
constexpr ErrorReport report(TaskError code) { return {4, static_cast<uint32_t>(code)}; }

}  // namespace ipuemu::firmware::psys
