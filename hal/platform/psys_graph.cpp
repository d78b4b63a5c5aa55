#include <ipu7-psys.h>
#include <ipu_isp.h>
#include <sys/ioctl.h>

#include <algorithm>

#include "platform/devices.h"
#include "platform/system.h"

namespace ipuemu::hal {
namespace {

ipu7_psys_link link_to_bbps(ipu7_psys_endpoint source, uint8_t sink, bool delayed) {
  return {source,           {IPU_ISP_NODE_BBPS, sink}, IPU7_PSYS_NO_FOREIGN_KEY,     0,
          IPU7_PSYS_NO_PBK, IPU7_PSYS_NO_PBK,          static_cast<uint8_t>(delayed)};
}

class PsysGraph : public GraphDevice {
 public:
  explicit PsysGraph(const GraphTerminals& terminals) : file_(open_device(psys_node)) {
    std::array<ipu7_psys_node, 2> nodes{};
    for (size_t index = 0; index < nodes.size(); ++index) {
      ipu7_psys_node& node = nodes[index];
      node.id = node.resource = static_cast<uint8_t>(index);
      for (const Terminal& terminal : terminals[index]) {
        node.terminals[node.terminal_count++] = {terminal.id, terminal.size};
        node.profile.terminals[0] |= 1U << terminal.id;
      }
    }
    ipu7_psys_graph graph{};
    graph.node_count = nodes.size();
    graph.nodes = reinterpret_cast<uintptr_t>(nodes.data());
    graph.links[0] = link_to_bbps({IPU_ISP_NODE_LBFF, IPU_ISP_LBFF_YUV}, IPU_ISP_BBPS_YUV, false);
    if ((nodes[IPU_ISP_NODE_BBPS].profile.terminals[0] & 1U << IPU_ISP_BBPS_HISTORY_OUT) != 0) {
      graph.links[1] = link_to_bbps({IPU_ISP_NODE_BBPS, IPU_ISP_BBPS_HISTORY_OUT},
                                    IPU_ISP_BBPS_HISTORY_IN, true);
    }
    must_ioctl(file_, "opening a PSYS graph", IPU7_PSYS_GRAPH_OPEN, &graph);
    id_ = graph.id;
  }

  ~PsysGraph() override { ioctl(file_.get(), IPU7_PSYS_GRAPH_CLOSE, long{id_}); }

  void submit(const GraphTerminals& terminals) override {
    for (size_t node = 0; node < terminals.size(); ++node) {
      std::vector<ipu7_psys_task_buffer> buffers;
      buffers.reserve(terminals[node].size());
      for (const Terminal& terminal : terminals[node]) buffers.push_back(task_buffer(terminal));
      ipu7_psys_task task{};
      task.graph = id_;
      task.node = static_cast<uint8_t>(node);
      task.frame = frame_;
      task.buffer_count = static_cast<uint8_t>(buffers.size());
      task.buffers = reinterpret_cast<uintptr_t>(buffers.data());
      must_ioctl(file_, "requesting a PSYS task", IPU7_PSYS_TASK_REQUEST, &task);
    }
    ++frame_;
  }

  pollfd events() const override { return {file_.get(), POLLIN, 0}; }

  std::optional<TaskEvent> take_event() override {
    if (!is_readable(file_.get())) return std::nullopt;
    ipu7_psys_event event{};
    must_ioctl(file_, "taking a PSYS event", IPU7_PSYS_DQEVENT, &event);
    using enum TaskEvent::Outcome;
    if (event.error == IPU7_PSYS_ERROR_NONE) return TaskEvent{event.node, done};
    return TaskEvent{event.node, event.error == IPU7_PSYS_ERROR_FRAME ? failed : graph_lost};
  }

 private:
  /// Far more than the tasks in flight can use, so the one that leaves is idle.
  static constexpr size_t most_mapped = 48;

  ipu7_psys_task_buffer task_buffer(const Terminal& terminal) {
    map(terminal.buffer);
    ipu7_psys_task_buffer entry{};
    entry.terminal = terminal.id;
    entry.buffer.length = terminal.buffer->size();
    entry.buffer.base.fd = terminal.buffer->fd();
    entry.buffer.offset = terminal.offset;
    entry.buffer.bytes_used = terminal.size;
    entry.buffer.flags =
        IPU7_PSYS_BUFFER_DMA_HANDLE | (terminal.cpu_touches ? 0 : IPU7_PSYS_BUFFER_NO_FLUSH);
    return entry;
  }

  void map(const SharedBuffer& buffer) {
    if (const auto known = std::ranges::find(mapped_, buffer); known != mapped_.end()) {
      std::rotate(known, known + 1, mapped_.end());
      return;
    }
    if (mapped_.size() == most_mapped) {
      ioctl(file_.get(), IPU7_PSYS_UNMAPBUF, long{mapped_.front()->fd()});
      mapped_.erase(mapped_.begin());
    }
    if (ioctl(file_.get(), IPU7_PSYS_MAPBUF, long{buffer->fd()}) != 0) {
      throw system_failure("mapping a buffer for PSYS");
    }
    mapped_.push_back(buffer);
  }

  std::vector<SharedBuffer> mapped_;  ///< The most recently used is last.
  UniqueFd file_;
  uint8_t id_ = 0;
  uint8_t frame_ = 0;
};

}  // namespace

std::unique_ptr<GraphDevice> open_psys_graph(const GraphTerminals& terminals) {
  return std::make_unique<PsysGraph>(terminals);
}

}  // namespace ipuemu::hal
