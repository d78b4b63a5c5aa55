#include "ipu/isp/foreign.h"

#include <utility>

#include "ipu/isp/host_memory.h"

namespace ipuemu {
namespace {

constexpr std::array<std::pair<uint32_t, uint32_t>, 19> common_sizes{{
    {160, 120},   {176, 144},   {320, 180},   {320, 240},   {352, 288},
    {640, 360},   {640, 480},   {800, 600},   {960, 540},   {1024, 768},
    {1280, 720},  {1280, 960},  {1600, 1200}, {1920, 1080}, {2560, 1440},
    {2560, 1920}, {3264, 2448}, {3840, 2160}, {4096, 3072},
}};

ipu_isp_raw_format sensor_format(const IspRequest& request) {
  const Inspector check(request);
  if (!request.sensor) {
    throw check.error(
        "the parameters are not in ipuemu's format, and ISYS has written no raw frame whose "
        "geometry could stand in for them");
  }
  ipu_isp_raw_format raw = *request.sensor;
  raw.width -= raw.width % 2;
  raw.height -= raw.height % 2;
  check.side("the sensor's width", raw.width);
  check.side("the sensor's height", raw.height);
  return raw;
}

void drop_if_smaller(Terminal& terminal, size_t size) {
  if (terminal && terminal->size() < size) terminal.reset();
}

/// The sensor's size or a common one, whichever fills most of the buffer. Off if none fits.
ipu_isp_output guess_output(const ipu_isp_raw_format& raw, size_t buffer_size) {
  ipu_isp_output best{};
  const auto consider = [&](uint32_t width, uint32_t height) {
    for (const uint32_t stride : {width, ipu_isp_yuv_stride(width)}) {
      const ipu_isp_output output{width, height, stride, {}};
      const size_t size = ipu_isp_output_size(&output);
      if (size <= buffer_size && size > ipu_isp_output_size(&best)) best = output;
    }
  };
  consider(raw.width, raw.height);
  for (const auto& [width, height] : common_sizes) consider(width, height);
  return best;
}

}  // namespace

LbffPlan foreign_lbff_plan(IspRequest request) {
  const ipu_isp_raw_format raw = sensor_format(request);
  ipu_isp_lbff_params params;
  ipu_isp_default_lbff(&params, &raw);
  // The blocks that were reported for Intel's parameters.
  params.block_width_log2 = 5;
  params.block_height_log2 = 4;
  auto& terminals = request.terminals;
  drop_if_smaller(terminals[IPU_ISP_LBFF_HISTOGRAMS], ipu_isp_histograms_size());
  drop_if_smaller(terminals[IPU_ISP_LBFF_FOCUS], ipu_isp_focus_size(&params));
  drop_if_smaller(terminals[IPU_ISP_LBFF_GRID], ipu_isp_grid_size(&params));
  drop_if_smaller(terminals[IPU_ISP_LBFF_SATURATION], ipu_isp_saturation_size(&params));
  // A foreign table is for another lens.
  std::vector<ipu_isp_shading_row> table(ipu_isp_shading_rows(&params));
  ipu_isp_default_shading(&params, table.data());
  terminals[IPU_ISP_LBFF_SHADING] = HostMemory::copy_of(std::span(table));
  return {request, params};
}

BbpsPlan foreign_bbps_plan(IspRequest request) {
  const ipu_isp_raw_format raw = sensor_format(request);
  ipu_isp_bbps_params params;
  ipu_isp_default_bbps(&params, raw.width, raw.height);
  auto& terminals = request.terminals;
  for (const unsigned history : {IPU_ISP_BBPS_HISTORY_IN, IPU_ISP_BBPS_HISTORY_OUT}) {
    drop_if_smaller(terminals[history], ipu_isp_history_size(raw.width, raw.height));
  }
  if (!terminals[IPU_ISP_BBPS_HISTORY_OUT]) params.header.stages &= ~uint32_t{IPU_ISP_STAGE_TNR};
  for (unsigned index = 0; index < IPU_ISP_OUTPUTS; ++index) {
    const Terminal& output = terminals[IPU_ISP_BBPS_OUTPUT0 + index];
    params.outputs[index] = guess_output(raw, output ? output->size() : 0);
  }
  if (params.outputs[0].width == 0 && params.outputs[1].width == 0) {
    // Nothing fits, so the plan says what the terminal lacks.
    params.outputs[0] = {raw.width, raw.height, raw.width, {}};
  }
  return {request, params};
}

}  // namespace ipuemu
