#pragma once

#include <ipufw_ipu7_psys.h>

#include "psys/message.h"

namespace ipuemu::firmware::psys {

/// What GRAPH_OPEN describes, less the nodes outside PSYS and the links to them.
struct Topology {
  struct Node {
    uint8_t resource = 0;
    /// 0 for a terminal that is not enabled.
    std::array<uint32_t, IPUFW_NODE_TERMINALS> payload_sizes{};
  };

  struct Link {
    Endpoint source;
    Endpoint sink;
    bool delayed;
  };

  std::array<std::optional<Node>, most_nodes> nodes{};  ///< By id.
  std::vector<Link> links;
};

/// Throws Refusal.
Topology read_topology(const Message& graph_open);

}  // namespace ipuemu::firmware::psys
