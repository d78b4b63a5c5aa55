#include "ipu/isp/host_graph.h"

#include <algorithm>
#include <atomic>
#include <thread>

namespace ipuemu {
namespace {

/// No parameters within the limits need more. Others are refused before a buffer's size matters.
constexpr size_t largest_host_buffer = size_t{IPU_ISP_MAX_STRIDE} * IPU_ISP_MAX_SIZE * 3 / 2;

const HostGraph::Buffer& provide(HostGraph::Buffer& buffer, bool wanted, size_t size) {
  if (!wanted || size > largest_host_buffer) {
    buffer.reset();
  } else if (!buffer || buffer->size() != size) {
    buffer = std::make_shared<HostMemory>(size);
  }
  return buffer;
}

}  // namespace

IspSettings::IspSettings(const ipu_isp_raw_format& raw) {
  ipu_isp_default_lbff(&lbff, &raw);
  ipu_isp_default_bbps(&bbps, raw.width, raw.height);
  shading.resize(ipu_isp_shading_rows(&lbff));
  ipu_isp_default_shading(&lbff, shading.data());
}

void HostGraph::run(const IspSettings& settings, std::shared_ptr<TerminalMemory> raw) {
  const ipu_isp_lbff_params& params = settings.lbff;
  const uint32_t width = params.raw.width;
  const uint32_t height = params.raw.height;
  const bool measures = options_.statistics;
  IspRequest lbff{.node = IspNode::lbff, .kernels = options_.kernels};
  lbff.terminals[IPU_ISP_LBFF_PARAMS] = HostMemory::copy_of(std::span(&params, 1));
  lbff.terminals[IPU_ISP_LBFF_RAW] = std::move(raw);
  lbff.terminals[IPU_ISP_LBFF_SHADING] = HostMemory::copy_of(std::span(settings.shading));
  lbff.terminals[IPU_ISP_LBFF_HISTOGRAMS] =
      provide(histograms, measures, ipu_isp_histograms_size());
  lbff.terminals[IPU_ISP_LBFF_FOCUS] = provide(focus, measures, ipu_isp_focus_size(&params));
  lbff.terminals[IPU_ISP_LBFF_GRID] = provide(grid, measures, ipu_isp_grid_size(&params));
  lbff.terminals[IPU_ISP_LBFF_SATURATION] =
      provide(saturation, measures, ipu_isp_saturation_size(&params));
  lbff.terminals[IPU_ISP_LBFF_YUV] = provide(yuv_, true, ipu_isp_yuv_size(width, height));
  lbff.rgb_tap = provide(rgb, options_.rgb, size_t{3} * width * height);
  run_task(lbff);

  const bool temporal = (settings.bbps.header.stages & IPU_ISP_STAGE_TNR) != 0;
  const size_t history_size = ipu_isp_history_size(width, height);
  std::swap(old_history_, new_history_);
  if (old_history_ && old_history_->size() != history_size) old_history_.reset();
  IspRequest bbps{.node = IspNode::bbps, .kernels = options_.kernels};
  bbps.terminals[IPU_ISP_BBPS_PARAMS] = HostMemory::copy_of(std::span(&settings.bbps, 1));
  bbps.terminals[IPU_ISP_BBPS_YUV] = yuv_;
  bbps.terminals[IPU_ISP_BBPS_HISTORY_IN] = old_history_;
  bbps.terminals[IPU_ISP_BBPS_HISTORY_OUT] = provide(new_history_, temporal, history_size);
  for (size_t i = 0; i < outputs.size(); ++i) {
    const ipu_isp_output& output = settings.bbps.outputs[i];
    bbps.terminals[IPU_ISP_BBPS_OUTPUT0 + i] =
        provide(outputs[i], output.width != 0, ipu_isp_output_size(&output));
  }
  run_task(bbps);
}

void HostGraph::run_task(const IspRequest& request) const {
  const std::unique_ptr<IspTask> task = make_isp_task(request);
  std::atomic<size_t> next = 0;
  const auto work = [&] {
    for (size_t strip = next++; strip < task->strips(); strip = next++) task->run_strip(strip);
  };
  std::vector<std::jthread> helpers;
  while (helpers.size() + 1 < std::min<size_t>(options_.threads, task->strips())) {
    helpers.emplace_back(work);
  }
  work();
  helpers.clear();
  task->finish();
}

}  // namespace ipuemu
