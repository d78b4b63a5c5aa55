#include "psys-client/graph.h"

#include <sys/mman.h>

#include <array>

namespace ipuemu::agent {
namespace {

ipu7_psys_node describe_node(ipu_isp_node id, const PayloadSizes& sizes) {
  ipu7_psys_node node{};
  node.resource = node.id = static_cast<uint8_t>(id);
  for (const auto& [terminal, size] : sizes) {
    node.profile.terminals[0] |= 1U << terminal;
    node.terminals[node.terminal_count++] = {terminal, size};
  }
  return node;
}

ipu7_psys_link describe_link(ipu7_psys_endpoint source, ipu7_psys_endpoint sink, uint8_t delay) {
  return {source, sink, IPU7_PSYS_NO_FOREIGN_KEY, 0, IPU7_PSYS_NO_PBK, IPU7_PSYS_NO_PBK, delay};
}

}  // namespace

void VideoGraph::call_with_number(const char* name, unsigned long request, int number) const {
  if (ioctl(fd(), request, number) != 0) fail(name, errno);
}

Payload VideoGraph::allocate(uint32_t size, bool written_by_cpu) const {
  void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) fail("mmap", errno);
  ipu7_psys_buffer buffer{};
  buffer.length = size;
  buffer.base.address = reinterpret_cast<uintptr_t>(memory);
  buffer.flags = IPU7_PSYS_BUFFER_USERPTR;
  device_.call("GETBUF", IPU7_PSYS_GETBUF, &buffer);
  import(buffer.base.fd);
  return {buffer.base.fd, 0, {static_cast<std::byte*>(memory), size}, written_by_cpu};
}

void VideoGraph::import(int dma_buf) const {
  call_with_number("MAPBUF", IPU7_PSYS_MAPBUF, dma_buf);
}

void VideoGraph::open(const PayloadSizes& lbff, const PayloadSizes& bbps) {
  const std::array nodes{describe_node(IPU_ISP_NODE_LBFF, lbff),
                         describe_node(IPU_ISP_NODE_BBPS, bbps)};
  ipu7_psys_graph graph{};
  graph.node_count = nodes.size();
  graph.nodes = reinterpret_cast<uintptr_t>(nodes.data());
  graph.links[0] = describe_link({IPU_ISP_NODE_LBFF, IPU_ISP_LBFF_YUV},
                                 {IPU_ISP_NODE_BBPS, IPU_ISP_BBPS_YUV}, 0);
  graph.links[1] = describe_link({IPU_ISP_NODE_BBPS, IPU_ISP_BBPS_HISTORY_OUT},
                                 {IPU_ISP_NODE_BBPS, IPU_ISP_BBPS_HISTORY_IN}, 1);
  device_.call("GRAPH_OPEN", IPU7_PSYS_GRAPH_OPEN, &graph);
  id_ = graph.id;
}

void VideoGraph::submit(ipu_isp_node node, uint8_t frame, const Payloads& payloads) const {
  std::vector<ipu7_psys_task_buffer> buffers;
  for (const auto& [terminal, payload] : payloads) {
    ipu7_psys_task_buffer& entry = buffers.emplace_back();
    entry.terminal = terminal;
    entry.buffer.length = payload.bytes.size();
    entry.buffer.base.fd = payload.fd;
    entry.buffer.offset = payload.offset;
    entry.buffer.flags =
        IPU7_PSYS_BUFFER_DMA_HANDLE | (payload.written_by_cpu ? 0 : IPU7_PSYS_BUFFER_NO_FLUSH);
  }
  ipu7_psys_task task{};
  task.graph = id_;
  task.node = static_cast<uint8_t>(node);
  task.frame = frame;
  task.buffer_count = static_cast<uint8_t>(buffers.size());
  task.buffers = reinterpret_cast<uintptr_t>(buffers.data());
  device_.call("TASK_REQUEST", IPU7_PSYS_TASK_REQUEST, &task);
}

std::optional<ipu7_psys_event> VideoGraph::take_event() const {
  ipu7_psys_event event{};
  if (device_.ask(IPU7_PSYS_DQEVENT, &event)) return event;
  if (errno != EAGAIN) fail("DQEVENT", errno);
  return std::nullopt;
}

void VideoGraph::close() const { call_with_number("GRAPH_CLOSE", IPU7_PSYS_GRAPH_CLOSE, id_); }

}  // namespace ipuemu::agent
