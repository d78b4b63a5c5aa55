#pragma once

#include <ipu_isp.h>

#include "testing/conformance/test_driver.h"

namespace ipuemu {

/// The PSYS half of TestDriver. Its layouts too come from the Linux headers, never from the model.
class PsysDriver {
 public:
  using Bytes = TestDriver::Bytes;
  using Terminals = std::map<uint8_t, uint32_t>;  ///< Sizes in a graph, IOVAs in a task.

  enum Type : uint16_t {
    general_error = 3,
    dev_open,
    dev_open_ack,
    graph_open,
    graph_open_ack,
    task_request,
    task_done,
    graph_close,
    graph_close_ack,
    dev_close,
    dev_close_ack
  };

  struct Reply {
    uint16_t type = 0;
    uint64_t token = 0;
    uint32_t error_group = 0;
    uint32_t error_code = 0;
    uint8_t graph = 0;
    uint8_t frame = 0;
    uint8_t node = 0;
    std::map<uint8_t, uint8_t> queues{};  ///< By node.
  };

  struct Node {
    uint8_t resource = 0;
    uint8_t id = 0;
    Terminals sizes{};
  };

  struct Link {
    uint8_t source = 0;
    uint8_t source_terminal = 0;
    uint8_t sink = 0;
    uint8_t sink_terminal = 0;
    bool delayed = false;
  };

  struct Graph {
    uint8_t id = 0;
    std::vector<Node> nodes{};
    std::vector<Link> links{};
  };

  /// One frame's buffers for a video_graph(), with default parameters and a ramp of raw pixels.
  struct Frame {
    Terminals lbff;
    Terminals bbps;
  };

  static constexpr uint32_t boot_state = 0x4018;
  static constexpr unsigned device_queue = 2;
  static constexpr ipu_isp_raw_format raw{64, 32, 128, IPU_ISP_GRBG, 10, IPU_ISP_PACKING_WORDS, 0};

  PsysDriver(Simulation& simulation, TestDriver& driver);

  /// Everything up to the firmware's boot, after TestDriver::prepare().
  void prepare(bool secure);
  bool power_nodes(uint32_t mask);
  Bytes boot_config();
  /// Returns the boot state that the firmware ends in.
  uint32_t boot(const Bytes& config);
  void shut_down();
  uint32_t indices(unsigned queue) { return driver_.read(0x401c) + 8 * queue; }

  static Bytes dev_open_message(uint32_t graphs = 8);
  static Bytes dev_close_message();
  static Bytes graph_open_message(const Graph& graph);
  static Bytes graph_close_message(uint8_t graph);
  static Bytes task_message(uint8_t graph, uint8_t node, uint8_t frame, const Terminals& buffers);
  /// LBFF linked to BBPS, for `raw` frames.
  static Graph video_graph(uint8_t id = 0);
  Frame allocate_frame();

  /// Gives the message the next token, which it returns. A task's queue gets an INDIRECT message.
  uint64_t send(unsigned queue, Bytes message);
  /// Runs for `time`, and returns the replies so far.
  std::vector<Reply> take_replies(SimTime time = 5ms);
  /// Sends a command, and returns the last reply that follows; of type 0 if none does.
  Reply call(const Bytes& command);
  /// To the queue that the graph's latest GRAPH_OPEN_ACK named.
  uint64_t submit(uint8_t graph, uint8_t node, uint8_t frame, const Terminals& buffers);

 private:
  Simulation& simulation_;
  TestDriver& driver_;
  std::vector<uint32_t> queues_;
  uint32_t task_messages_ = 0;
  uint64_t last_token_ = 0;
  std::map<uint8_t, std::map<uint8_t, uint8_t>> task_queues_;
};

}  // namespace ipuemu
