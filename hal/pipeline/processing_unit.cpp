#include "pipeline/processing_unit.h"

#include <algorithm>
#include <cstring>

#include "pipeline/streams.h"

namespace ipuemu::hal {
namespace {

/// One buffer holds every terminal of a pass that the CPU writes or reads.
struct ControlBlock {
  IspParameters parameters;
  Statistics statistics;
};

ControlBlock& control_block(const DmaBuf::Access& access) {
  return *reinterpret_cast<ControlBlock*>(access.bytes().data());
}

}  // namespace

ProcessingUnit::ProcessingUnit(CameraHardware& hardware, const ipu_isp_lbff_params& geometry,
                               std::vector<Size> sizes, Nanoseconds timeout)
    : hardware_(hardware), geometry_(geometry), sizes_(std::move(sizes)), timeout_(timeout) {}

const SharedBuffer& ProcessingUnit::allocated(SharedBuffer& buffer, size_t size) {
  if (!buffer) buffer = hardware_.allocate(size);
  return buffer;
}

size_t ProcessingUnit::submit(const ProcessingJob& job) {
  const auto wants = [&](size_t index) { return index < sizes_.size() && job.pictures[index]; };
  size_t passes = 0;
  for (Graph& graph : graphs_) {
    const size_t first = graph.first_picture;
    // A live frame's first pair goes through the video graph, wanted or not, for the statistics.
    const bool for_video = job.live && first == 0;
    if (graph.is_video != for_video || !(for_video || wants(first) || wants(first + 1))) continue;
    ++passes;
    graph.passes.push_back({job.serial});
    try {
      run(graph, job);
    } catch (const Error& error) {
      recover(error.what());
    }
  }
  return passes;
}

void ProcessingUnit::run(Graph& graph, const ProcessingJob& job) {
  write_parameters(graph, job);
  const GraphTerminals all = terminals(graph, job);
  if (!graph.device) graph.device = hardware_.open_graph(all);
  graph.device->submit(all);
  if (graph.passes.size() == 1) graph.deadline = now() + timeout_;
  std::swap(graph.history[0], graph.history[1]);
}

void ProcessingUnit::write_parameters(Graph& graph, const ProcessingJob& job) {
  const DmaBuf::Access access(*allocated(graph.controls[job.slot], sizeof(ControlBlock)));
  IspParameters& parameters = control_block(access).parameters;
  parameters = *job.parameters;

  // The 3A process has no say in where the hardware reads and writes.
  ipu_isp_lbff_params& lbff = parameters.lbff;
  lbff.header = geometry_.header;
  lbff.raw = geometry_.raw;
  lbff.shading_cell_log2 = geometry_.shading_cell_log2;
  lbff.block_width_log2 = geometry_.block_width_log2;
  lbff.block_height_log2 = geometry_.block_height_log2;

  ipu_isp_bbps_params& bbps = parameters.bbps;
  bbps.header = {IPU_ISP_BBPS_MAGIC, IPU_ISP_VERSION, sizeof bbps, IPU_ISP_STAGES_BBPS};
  if (!graph.is_video) bbps.header.stages &= ~uint32_t{IPU_ISP_STAGE_TNR};
  bbps.width = geometry_.raw.width;
  bbps.height = geometry_.raw.height;
  bbps.flags = job.forget_history ? uint32_t{IPU_ISP_RESET_HISTORY} : 0;
  for (size_t output = 0; output < IPU_ISP_OUTPUTS; ++output) {
    const size_t index = graph.first_picture + output;
    bbps.outputs[output] = {};
    if (index >= sizes_.size() || !job.pictures[index]) continue;
    const Size size = sizes_[index];
    const Rect crop = fit_shape(job.crop, size);
    bbps.outputs[output] = {size.width,
                            size.height,
                            picture_layout(size).stride,
                            {crop.left, crop.top, crop.width, crop.height}};
  }
}

GraphTerminals ProcessingUnit::terminals(Graph& graph, const ProcessingJob& job) {
  const auto control = [&](uint8_t id, size_t offset, size_t size) {
    return Terminal{id, static_cast<uint32_t>(size), graph.controls[job.slot],
                    static_cast<uint32_t>(offset), true};
  };
  const ipu_isp_raw_format& raw = geometry_.raw;
  const uint32_t yuv_size = ipu_isp_yuv_size(raw.width, raw.height);
  const SharedBuffer& yuv = allocated(graph.between_nodes[job.slot], yuv_size);
  std::vector<Terminal> lbff{
      control(IPU_ISP_LBFF_PARAMS, offsetof(IspParameters, lbff), sizeof(ipu_isp_lbff_params)),
      control(IPU_ISP_LBFF_SHADING, offsetof(IspParameters, shading),
              ipu_isp_shading_size(&geometry_)),
      {IPU_ISP_LBFF_RAW, ipu_isp_raw_size(&raw), job.raw},
      {IPU_ISP_LBFF_YUV, yuv_size, yuv}};
  std::vector<Terminal> bbps{
      control(IPU_ISP_BBPS_PARAMS, offsetof(IspParameters, bbps), sizeof(ipu_isp_bbps_params)),
      {IPU_ISP_BBPS_YUV, yuv_size, yuv}};

  if (graph.is_video) {
    const auto statistic = [&](uint8_t id, size_t offset, size_t size) {
      lbff.push_back(control(id, offsetof(ControlBlock, statistics) + offset, size));
    };
    statistic(IPU_ISP_LBFF_HISTOGRAMS, offsetof(Statistics, histograms), ipu_isp_histograms_size());
    statistic(IPU_ISP_LBFF_FOCUS, offsetof(Statistics, focus), ipu_isp_focus_size(&geometry_));
    statistic(IPU_ISP_LBFF_GRID, offsetof(Statistics, grid), ipu_isp_grid_size(&geometry_));
    statistic(IPU_ISP_LBFF_SATURATION, offsetof(Statistics, saturation),
              ipu_isp_saturation_size(&geometry_));
    const uint32_t size = ipu_isp_history_size(raw.width, raw.height);
    bbps.push_back({IPU_ISP_BBPS_HISTORY_IN, size, allocated(graph.history[0], size)});
    bbps.push_back({IPU_ISP_BBPS_HISTORY_OUT, size, allocated(graph.history[1], size)});
  }

  // An output that is off still needs a buffer. No picture is larger than the frame.
  const size_t end = std::min<size_t>(graph.first_picture + IPU_ISP_OUTPUTS, sizes_.size());
  for (size_t index = graph.first_picture; index < end; ++index) {
    bbps.push_back(
        {static_cast<uint8_t>(IPU_ISP_BBPS_OUTPUT0 + index - graph.first_picture),
         picture_layout(sizes_[index]).buffer_size,
         job.pictures[index] ? job.pictures[index] : allocated(graph.unused_output, yuv_size)});
  }
  return {std::move(lbff), std::move(bbps)};
}

std::vector<ProcessingEvent> ProcessingUnit::pump() {
  constexpr unsigned most_failures = 4;
  try {
    for (Graph& graph : graphs_) collect(graph);
  } catch (const Error& error) {
    recover(error.what());
  }
  if (failures_in_a_row_ >= most_failures) throw internal("PSYS keeps failing: " + last_failure_);
  return std::exchange(events_, {});
}

void ProcessingUnit::collect(Graph& graph) {
  while (!graph.passes.empty()) {
    const bool overdue = now() > graph.deadline;
    const std::optional<TaskEvent> event = graph.device->take_event();
    if (!event && overdue) throw internal("a PSYS task did not end in time");
    if (!event) return;
    if (event->outcome == TaskEvent::Outcome::graph_lost)
      throw internal("the PSYS firmware failed");
    graph.deadline = now() + timeout_;
    const bool done = event->outcome == TaskEvent::Outcome::done;
    if (done && event->node == IPU_ISP_NODE_BBPS) failures_in_a_row_ = 0;
    finish_task(graph, event->node, done ? "" : "a PSYS task failed");
  }
}

void ProcessingUnit::finish_task(Graph& graph, uint8_t node, const std::string& failure) {
  const auto pass = std::ranges::find_if(graph.passes, [&](const Pass& one) {
    return node < one.node_done.size() && !one.node_done[node];
  });
  if (pass == graph.passes.end()) throw internal("PSYS ended a task that it never had");
  pass->node_done[node] = true;
  if (pass->failure.empty()) pass->failure = failure;
  if (graph.is_video && node == IPU_ISP_NODE_LBFF) {
    events_.push_back({pass->serial, ProcessingEvent::Kind::statistics, 0, failure});
  }
  if (pass->node_done[0] && pass->node_done[1]) {
    events_.push_back(
        {pass->serial, ProcessingEvent::Kind::pictures, graph.first_picture, pass->failure});
    graph.passes.erase(pass);
  }
}

void ProcessingUnit::watch(std::vector<pollfd>& watched, Deadline& deadline) const {
  if (!events_.empty()) deadline = now();
  for (const Graph& graph : graphs_) {
    if (graph.passes.empty()) continue;
    watched.push_back(graph.device->events());
    deadline = std::min(deadline, graph.deadline);
  }
}

void ProcessingUnit::read_statistics(uint32_t slot, Statistics& statistics) {
  const DmaBuf::Access access(*graphs_.front().controls[slot]);
  statistics = control_block(access).statistics;
}

void ProcessingUnit::stop(const std::string& cause) {
  for (Graph& graph : graphs_) {
    graph.device.reset();
    while (!graph.passes.empty()) {
      finish_task(graph, graph.passes.front().node_done[0] ? 1 : 0, cause);
    }
  }
}

void ProcessingUnit::recover(const std::string& cause) {
  ++failures_in_a_row_;
  last_failure_ = cause;
  stop(cause);
}

}  // namespace ipuemu::hal
