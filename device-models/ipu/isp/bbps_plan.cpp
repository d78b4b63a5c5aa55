#include "ipu/isp/bbps_plan.h"

#include <algorithm>
#include <bit>

#include "ipu/isp/stages.h"

namespace ipuemu {
namespace {

/// A wider ratio across would take the vector code's taps out of one 16-byte window.
constexpr int most_ratio_across = 2;

using HistoryMark = std::array<uint32_t, 3>;

HistoryMark mark_for(const ipu_isp_bbps_params& params) {
  return {IPU_ISP_BBPS_MAGIC, params.width, params.height};
}

void check_bbps(const Inspector& check, const ipu_isp_bbps_params& params) {
  check.side("width", params.width);
  check.side("height", params.height);
  check.range("flags", params.flags, 0, IPU_ISP_RESET_HISTORY);
  check.range("tnr_strength", params.tnr_strength, 0, 240);
  check.range("tnr_threshold", params.tnr_threshold, 0, largest_history);
  check.range("sharpen_amount", params.sharpen_amount, 0, 1023);
}

ipu_isp_rect centred_crop(const BbpsPlan& plan, const ipu_isp_output& output) {
  const uint32_t full_width = plan.params.width;
  const uint32_t full_height = plan.params.height;
  uint32_t width = output.width;
  uint32_t height = output.height;
  if (plan.has(IPU_ISP_STAGE_SCALE)) {
    width = std::max((full_height * output.width / output.height + 1) / 2 * 2, 2U);
    height = std::max((full_width * output.height / output.width + 1) / 2 * 2, 2U);
  }
  width = std::min(width, full_width);
  height = std::min(height, full_height);
  return {(full_width - width) / 4 * 2, (full_height - height) / 4 * 2, width, height};
}

ipu_isp_rect checked_crop(const Inspector& check, const BbpsPlan& plan, unsigned index) {
  const ipu_isp_output& output = plan.params.outputs[index];
  const std::string name = fmt::format("outputs[{}]", index);
  check.side(name + ".width", output.width);
  check.side(name + ".height", output.height);
  check.range(name + ".stride", output.stride, output.width, IPU_ISP_MAX_STRIDE);
  const ipu_isp_rect crop = output.crop.width == 0 ? centred_crop(plan, output) : output.crop;
  const auto refuse = [&](std::string_view why) {
    return check.error("{} is {}x{}, and its crop of {}x{} at ({}, {}) {}", name, output.width,
                       output.height, crop.width, crop.height, crop.left, crop.top, why);
  };
  if (crop.height == 0) throw refuse("is empty");
  if ((crop.left | crop.top | crop.width | crop.height) % 2 != 0) {
    throw refuse("has a corner that is not even");
  }
  if (uint64_t{crop.left} + crop.width > plan.params.width ||
      uint64_t{crop.top} + crop.height > plan.params.height) {
    throw refuse(fmt::format("leaves the {}x{} frame", plan.params.width, plan.params.height));
  }
  if (!plan.has(IPU_ISP_STAGE_SCALE) &&
      (crop.width != output.width || crop.height != output.height)) {
    throw refuse("needs the scale stage, which is off");
  }
  if (crop.width > output.width * IPU_ISP_MAX_DOWNSCALE ||
      crop.height > output.height * IPU_ISP_MAX_DOWNSCALE) {
    throw refuse(fmt::format("is more than {} times as large", +IPU_ISP_MAX_DOWNSCALE));
  }
  return crop;
}

void add_output(const Inspector& check, BbpsPlan& plan, unsigned index) {
  const ipu_isp_output& output = plan.params.outputs[index];
  const ipu_isp_rect crop = checked_crop(check, plan, index);
  const Terminal memory =
      check.required(IPU_ISP_BBPS_OUTPUT0 + index, "NV12 output", ipu_isp_output_size(&output));
  for (PlanePlan& plane : plan.planes) {
    const auto own = [&](uint32_t luma_pixels) {
      return static_cast<int>(luma_pixels) / plane.step;
    };
    plane.outputs.push_back({memory,
                             size_t{output.stride} * output.height * (plane.step - 1),
                             output.stride,
                             {own(crop.left), own(crop.top), own(crop.width), own(crop.height)},
                             {own(crop.width), own(output.width), most_ratio_across},
                             {own(crop.height), own(output.height), IPU_ISP_MAX_DOWNSCALE}});
  }
}

TemporalTuning tune_temporal(const ipu_isp_bbps_params& params) {
  if (params.tnr_threshold == 0) return {};
  const int shift = std::countl_zero(params.tnr_threshold);
  return {static_cast<int16_t>(params.tnr_threshold), shift,
          static_cast<uint16_t>((params.tnr_strength << 23) / (params.tnr_threshold << shift))};
}

}  // namespace

BbpsPlan::BbpsPlan(const IspRequest& request, const ipu_isp_bbps_params& unchecked)
    : params(unchecked), history_out(request.terminals[IPU_ISP_BBPS_HISTORY_OUT]) {
  const Inspector check(request);
  check_bbps(check, params);
  const auto width = static_cast<int>(params.width);
  const auto height = static_cast<int>(params.height);
  planes = {PlanePlan{width, height, 1, 0, has(IPU_ISP_STAGE_SHARPEN)},
            PlanePlan{width / 2, height / 2, 2, height, false}};
  temporal = tune_temporal(params);
  sharpening = {static_cast<uint16_t>(params.sharpen_amount * 16), params.sharpen_threshold,
                params.sharpen_limit};
  yuv = check.required(IPU_ISP_BBPS_YUV, "YUV frame", ipu_isp_yuv_size(width, height));
  for (unsigned index = 0; index < IPU_ISP_OUTPUTS; ++index) {
    if (params.outputs[index].width != 0) add_output(check, *this, index);
  }
  if (!has(IPU_ISP_STAGE_TNR)) return;

  const size_t history_size = ipu_isp_history_size(width, height);
  check.required(IPU_ISP_BBPS_HISTORY_OUT, "new history", history_size);
  if (request.first_frame || (params.flags & IPU_ISP_RESET_HISTORY) != 0) return;
  const Terminal old = check.optional(IPU_ISP_BBPS_HISTORY_IN, "old history", history_size);
  HistoryMark mark{};
  if (old) old->read(0, std::as_writable_bytes(std::span(mark)));
  if (mark == mark_for(params)) history_in = old;
}

void BbpsPlan::mark_history() const {
  const HistoryMark mark = has(IPU_ISP_STAGE_TNR) ? mark_for(params) : HistoryMark{};
  if (history_out && history_out->size() >= sizeof mark) {
    history_out->write(0, std::as_bytes(std::span(mark)));
  }
}

IspWorkload BbpsPlan::workload() const {
  const uint64_t frame_bytes = uint64_t{params.width} * params.height * 3 / 2;
  IspWorkload load{{{"input", params.width, params.height, 0}},
                   sizeof params + frame_bytes * (history_in ? 3 : 1),
                   has(IPU_ISP_STAGE_TNR) ? 2 * frame_bytes : 0};
  for (const IspStage& stage : isp_stages) {
    if (has(stage.bit) && (stage.bit == IPU_ISP_STAGE_TNR || stage.bit == IPU_ISP_STAGE_SHARPEN)) {
      load.stages.push_back({stage.name, params.width, params.height, stage.reach});
    }
  }
  auto luma = planes[0].outputs.begin();
  for (unsigned index = 0; index < IPU_ISP_OUTPUTS; ++index) {
    const ipu_isp_output& output = params.outputs[index];
    if (output.width == 0) continue;
    if (!luma->across.is_copy() || !luma->down.is_copy()) {
      load.stages.push_back({"scale", std::max<uint32_t>(luma->crop.width, output.width),
                             std::max<uint32_t>(luma->crop.height, output.height),
                             static_cast<uint32_t>(luma->down.taps / 2)});
    }
    load.stages.push_back({index == 0 ? "output0" : "output1", output.width, output.height, 0});
    load.bytes_written += uint64_t{output.width} * output.height * 3 / 2;
    ++luma;
  }
  return load;
}

}  // namespace ipuemu
