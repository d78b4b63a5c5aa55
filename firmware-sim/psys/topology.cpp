#include "psys/topology.h"

#include <bitset>

namespace ipuemu::firmware::psys {
namespace {

const Check bad_graph{
    "psys.graph", "[assumed] A graph must consist of nodes, terminals and links that can exist"};

class TopologyReader {
 public:
  explicit TopologyReader(const Message& message) : message_(message) {}

  Topology read() {
    const auto nodes = items<NodeItem>(offsetof(GraphOpen, nodes), "node");
    const auto links = items<LinkItem>(offsetof(GraphOpen, links), "link");
    if (nodes.empty() || nodes.size() > most_nodes) {
      throw Refusal(bad_graph, nodes.empty() ? GraphError::node_id : GraphError::too_many_nodes,
                    "A graph has {} nodes.\nGive it 1 to {}.", nodes.size(), most_nodes);
    }
    if (links.size() > most_links) {
      throw Refusal(bad_graph, GraphError::too_many_links,
                    "A graph has {} links.\nGive it at most {}.", links.size(), most_links);
    }
    for (const size_t offset : nodes) add_node(offset);
    for (const size_t offset : links) add_link(message_.at<LinkItem>(offset));
    reject_cycles();
    return std::move(topology_);
  }

 private:
  template <class T>
  std::vector<size_t> items(size_t list, const char* what) const {
    std::vector<size_t> offsets = message_.items(list, sizeof(T), what);
    for (const size_t offset : offsets) {
      if (const uint16_t type = message_.at<Item>(offset).type; type != plain_item) {
        throw Refusal(malformed, GeneralError::bad_type,
                      "A graph's {} has type {}.\nGive it type {}.", what, type, plain_item);
      }
    }
    return offsets;
  }

  void add_node(size_t offset) {
    const auto item = message_.at<NodeItem>(offset);
    if (item.id >= most_nodes || described_[item.id]) {
      throw Refusal(bad_graph, GraphError::node_id,
                    "A graph has {} node with id {}.\nGive each node its own, below {}.",
                    item.id < most_nodes ? "a second" : "a", item.id, most_nodes);
    }
    described_.set(item.id);
    if (item.resource >= first_external_resource) return;
    if (item.resource >= IPUFW_NODES) {
      throw Refusal(bad_graph, GraphError::resource,
                    "Node {} asks for resource {}.\nLBFF is 0 and BBPS is 1.", item.id,
                    item.resource);
    }
    if (item.fragments != 1) {
      throw Refusal(bad_graph, GraphError::fragments,
                    "Node {} has {} fragments.\nOnly whole frames are modelled: give it 1.",
                    item.id, item.fragments);
    }
    Topology::Node& node = topology_.nodes[item.id].emplace();
    node.resource = item.resource;
    const uint32_t enables = terminal_enables(item.id, offset + offsetof(NodeItem, profiles));
    for (const size_t at :
         items<TerminalItem>(offset + offsetof(NodeItem, terminals), "terminal")) {
      add_terminal(item.id, message_.at<TerminalItem>(at), enables);
    }
  }

  uint32_t terminal_enables(uint8_t node, size_t list) const {
    const auto profiles = message_.items(list, sizeof(ProfileItem), "profile");
    if (profiles.size() != 1) {
      throw Refusal(bad_graph, GraphError::profile, "Node {} has {} profiles.\nGive it one.", node,
                    profiles.size());
    }
    const auto profile = message_.at<ProfileItem>(profiles[0]);
    if (profile.item.type != block_profile) {
      throw Refusal(bad_graph, GraphError::profile_type,
                    "Node {} has a profile of type {}.\nA node of PSYS needs type {}.", node,
                    profile.item.type, block_profile);
    }
    return profile.terminal_enables[0];
  }

  void add_terminal(uint8_t node, const TerminalItem& item, uint32_t enables) {
    if (item.id >= IPUFW_NODE_TERMINALS || terminals_[node][item.id]) {
      throw Refusal(bad_graph, GraphError::terminal_id,
                    "Node {} has {} terminal {}.\nList each terminal once, with an id below {}.",
                    node, item.id < IPUFW_NODE_TERMINALS ? "a second" : "a", item.id,
                    IPUFW_NODE_TERMINALS);
    }
    terminals_[node].set(item.id);
    if (item.events != 0) {
      throw Refusal(bad_graph, GraphError::event_type,
                    "Terminal {} of node {} asks for events {:#x}.\n"
                    "Progress events are not modelled: ask for none.",
                    item.id, node, item.events);
    }
    if ((enables >> item.id & 1) == 0) return;
    if (item.payload_size == 0 || item.payload_size > IPUFW_NODE_MAX_PAYLOAD) {
      throw Refusal(bad_graph, GraphError::payload_size,
                    "Terminal {} of node {} has a payload of {} bytes.\nGive it 1 byte to {} MiB.",
                    item.id, node, item.payload_size, IPUFW_NODE_MAX_PAYLOAD >> 20);
    }
    topology_.nodes[node]->payload_sizes[item.id] = item.payload_size;
  }

  /// Whether the end is in PSYS.
  bool accept_end(Endpoint end) const {
    if (end.node >= most_nodes || !described_[end.node]) {
      throw Refusal(bad_graph, GraphError::link_node,
                    "A link names node {}, which the graph lacks.\nUse the nodes' own ids.",
                    end.node);
    }
    const std::optional<Topology::Node>& node = topology_.nodes[end.node];
    if (node && (end.terminal >= IPUFW_NODE_TERMINALS || node->payload_sizes[end.terminal] == 0)) {
      throw Refusal(bad_graph, GraphError::link_terminal,
                    "A link names terminal {} of node {}, which is not enabled.\n"
                    "List the terminal, and set its bit in the node's profile.",
                    end.terminal, end.node);
    }
    return node.has_value();
  }

  void add_link(const LinkItem& link) {
    const bool from_psys = accept_end(link.source);
    const bool to_psys = accept_end(link.sink);
    if (link.streaming_mode >= streaming_mode_count) {
      throw Refusal(bad_graph, GraphError::streaming_mode,
                    "A link has streaming mode {}.\nUse 0, for whole frames.", link.streaming_mode);
    }
    if (!from_psys || !to_psys) return;
    if (link.foreign_key != no_foreign_key) {
      throw Refusal(bad_graph, GraphError::foreign_key,
                    "A link inside PSYS has foreign key {}.\nGive it {:#x}.", link.foreign_key,
                    no_foreign_key);
    }
    if (link.delayed > 1) {
      throw Refusal(bad_graph, GraphError::delayed_link,
                    "A link is delayed by {} frames.\nGive it 0 or 1.", link.delayed);
    }
    for (const Topology::Link& other : topology_.links) {
      if (other.sink.node != link.sink.node || other.sink.terminal != link.sink.terminal) continue;
      throw Refusal(bad_graph, GraphError::link_terminal,
                    "Two links end at terminal {} of node {}.\nGive each terminal one source.",
                    link.sink.terminal, link.sink.node);
    }
    topology_.links.push_back({link.source, link.sink, link.delayed != 0});
  }

  void reject_cycles() const {
    std::array<std::bitset<most_nodes>, most_nodes> waits_for{};
    for (size_t round = 0; round < most_nodes; ++round) {
      for (const auto& [source, sink, delayed] : topology_.links) {
        if (delayed || source.node == sink.node) continue;
        waits_for[sink.node] |= waits_for[source.node];
        waits_for[sink.node].set(source.node);
        if (!waits_for[sink.node][sink.node]) continue;
        throw Refusal(bad_graph, GraphError::delayed_link,
                      "Node {} waits for its own output, through other nodes.\n"
                      "Delay one link of the loop.",
                      sink.node);
      }
    }
  }

  const Message& message_;
  Topology topology_;
  std::bitset<most_nodes> described_;
  std::array<std::bitset<IPUFW_NODE_TERMINALS>, most_nodes> terminals_{};
};

}  // namespace

Topology read_topology(const Message& graph_open) { return TopologyReader(graph_open).read(); }

}  // namespace ipuemu::firmware::psys
