#pragma once

// BBPS's checked parameters, in the form that its arithmetic wants. History, and the picture
// between the stages, are in 16ths of a code.

#include "ipu/isp/inspector.h"
#include "ipu/isp/scale_filter.h"

namespace ipuemu {

constexpr int largest_history = 255 * 16;

/// One plane of an output.
struct PlaneOutput {
  struct Crop {
    int left, top, width, height;
  };

  Terminal memory;
  size_t offset;
  size_t stride;
  Crop crop;  ///< In the plane's pixels.
  ScaleFilter across;
  ScaleFilter down;

  int width() const { return static_cast<int>(across.first.size()); }
  int height() const { return static_cast<int>(down.first.size()); }
};

/// Luma and chroma go through the same steps, each on its own.
struct PlanePlan {
  int width = 0;  ///< In pixels.
  int height = 0;
  int step = 0;  ///< Samples in a pixel: 1 for luma, 2 for chroma.
  int first_line = 0;
  bool sharpen = false;
  std::vector<PlaneOutput> outputs{};

  int samples() const { return width * step; }
};

/// History's weight falls from `strength` at a change of `threshold` to 0 at twice that.
struct TemporalTuning {
  int16_t threshold = 0;
  int shift = 0;       ///< Takes the threshold's highest bit to bit 15.
  uint16_t slope = 0;  ///< Times the shifted threshold, it is the strength in 2^31ths.
};

struct SharpenTuning {
  uint16_t amount = 0;  ///< In 4096ths.
  uint16_t threshold = 0;
  uint16_t limit = 0;
};

struct BbpsPlan {
  /// Throws IspError.
  BbpsPlan(const IspRequest& request, const ipu_isp_bbps_params& unchecked);

  bool has(ipu_isp_stage stage) const { return (params.header.stages & stage) != 0; }
  size_t yuv_offset(const PlanePlan& plane, int y) const {
    return size_t{ipu_isp_yuv_stride(params.width)} * (plane.first_line + y);
  }
  size_t history_offset(const PlanePlan& plane, int y) const {
    return IPU_ISP_HISTORY_HEADER + 2 * yuv_offset(plane, y);
  }
  /// Tells the next task whether terminal 12 now holds history.
  void mark_history() const;
  IspWorkload workload() const;

  ipu_isp_bbps_params params;
  std::array<PlanePlan, 2> planes;
  TemporalTuning temporal;
  SharpenTuning sharpening;

  Terminal yuv;
  Terminal history_in;  ///< Null if this frame has no history.
  Terminal history_out;
};

}  // namespace ipuemu
