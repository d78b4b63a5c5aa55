#pragma once

#include <ipu_isp.h>

#include "messages/psys.h"
#include "testing/conformance/test_driver.h"

namespace ipuemu {

/// The PSYS half of TestDriver.
class PsysDriver : public SyscomDriver {
 public:
  using Bytes = TestDriver::Bytes;
  using Terminals = std::map<uint8_t, uint32_t>;  ///< Sizes in a graph, IOVAs in a task.
  using Type = firmware::psys::MessageType;
  using enum Type;

  struct Reply {
    Type type{};
    uint64_t token = 0;
    firmware::ErrorReport error{};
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

  static constexpr unsigned device_queue = firmware::psys::device_queue;
  static constexpr unsigned queue_count =
      firmware::psys::output_queue_count + firmware::psys::most_input_queues;
  static constexpr ipu_isp_raw_format raw{64, 32, 128, IPU_ISP_GRBG, 10, IPU_ISP_PACKING_WORDS, 0};

  explicit PsysDriver(TestDriver& driver) : SyscomDriver(driver, reg::psys), driver_(driver) {}

  /// Everything up to the firmware's boot, after TestDriver::prepare().
  void prepare(bool secure);
  bool power_nodes(uint32_t mask);
  Bytes boot_config();

  static bool is_task_queue(unsigned queue) {
    return queue >= firmware::psys::first_task_queue && queue < queue_count;
  }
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
  TestDriver& driver_;
  uint32_t task_messages_ = 0;
  uint64_t last_token_ = 0;
  std::map<uint8_t, std::map<uint8_t, uint8_t>> task_queues_;
};

}  // namespace ipuemu
