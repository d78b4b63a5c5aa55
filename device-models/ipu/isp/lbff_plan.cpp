#include "ipu/isp/lbff_plan.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "ipu/isp/stages.h"

namespace ipuemu {
namespace {

constexpr uint16_t largest_shading_entry = 7 * IPU_ISP_SHADING_ONE - 1;
/// At normal strength, a neighbour this many standard deviations away is not noise.
constexpr double noise_bound_deviations = 4;

void check_raw_format(const Inspector& check, const ipu_isp_raw_format& raw) {
  check.side("raw.width", raw.width);
  check.side("raw.height", raw.height);
  check.range("raw.order", raw.order, 0, IPU_ISP_BGGR);
  check.range("raw.packing", raw.packing, 0, IPU_ISP_PACKING_MIPI);
  check.range("raw.bits", raw.bits, 8, 16);
  if (raw.packing == IPU_ISP_PACKING_BYTES && raw.bits != 8) {
    throw check.error("raw.bits is {}, but raw.packing gives a pixel one byte", raw.bits);
  }
  if (raw.packing == IPU_ISP_PACKING_MIPI && raw.bits != 10 && raw.bits != 12) {
    throw check.error("raw.bits is {}, but MIPI packing is for 10 or 12 bits", raw.bits);
  }
  check.range("raw.stride", raw.stride, ipu_isp_raw_line_size(&raw), IPU_ISP_MAX_STRIDE);
}

void check_lbff(const Inspector& check, const ipu_isp_lbff_params& params) {
  check_raw_format(check, params.raw);
  check.range("white_level", params.white_level, 1, (1 << params.raw.bits) - 1);
  for (const uint16_t black : params.black_level) {
    check.range("black_level", black, 0, params.white_level / 2);
  }
  for (const uint16_t gain : params.tone) check.range("a gain of tone", gain, 0, INT16_MAX);
  check.range("encoding", params.encoding, 0, IPU_ISP_BT601_FULL_RANGE);
  check.range("shading_cell_log2", params.shading_cell_log2, 5, 8);
  check.range("block_width_log2", params.block_width_log2, 4, 8);
  check.range("block_height_log2", params.block_height_log2, 2, 8);
}

std::vector<ipu_isp_shading_row> read_shading(const Inspector& check,
                                              const ipu_isp_lbff_params& params) {
  if (ipu_isp_shading_columns(&params) > IPU_ISP_SHADING_COLUMNS) {
    throw check.error("with a shading_cell_log2 of {}, a width of {} needs more than {} points",
                      params.shading_cell_log2, params.raw.width, +IPU_ISP_SHADING_COLUMNS);
  }
  std::vector<ipu_isp_shading_row> table(ipu_isp_shading_rows(&params));
  check.required(IPU_ISP_LBFF_SHADING, "shading table", ipu_isp_shading_size(&params))
      ->read(0, std::as_writable_bytes(std::span(table)));
  for (ipu_isp_shading_row& row : table) {
    for (ipu_isp_quad& point : row.points) {
      for (uint16_t& entry : point.channel) entry = std::min(entry, largest_shading_entry);
    }
  }
  return table;
}

std::array<PlaceTuning::Line, 3> noise_tangents(const ipu_isp_lbff_params& params, double gain) {
  const double factor = noise_bound_deviations * params.denoise_strength / 256;
  const double read = gain * params.read_noise / 16;
  const double shot = params.shot_noise / 16.0;
  const double variance_per_light = gain * shot * shot / full_light;
  const auto tangent = [&](double light) {
    const double deviation = std::sqrt(read * read + variance_per_light * light);
    const double slope = deviation > 0 ? variance_per_light / (2 * deviation) : 0;
    const auto word = [](double value) { return static_cast<uint16_t>(std::min(value, 65535.0)); };
    return PlaceTuning::Line{word(factor * (deviation - slope * light) + 0.5),
                             word(factor * slope * +IPU_ISP_ONE + 0.5)};
  };
  return {tangent(32), tangent(256), tangent(2048)};
}

PlaceTuning tune_place(const LbffPlan& plan, unsigned place) {
  constexpr std::array from_red{IPU_ISP_R, IPU_ISP_GR, IPU_ISP_GB, IPU_ISP_B};
  const ipu_isp_lbff_params& params = plan.params;
  PlaceTuning tuning{.channel = from_red[place ^ params.raw.order], .gain = IPU_ISP_ONE};
  if (plan.has(IPU_ISP_STAGE_BLACK_LEVEL)) {
    tuning.black = static_cast<uint16_t>(params.black_level[tuning.channel] << plan.code_shift);
  }
  const int range = (params.white_level << plan.code_shift) - tuning.black;
  tuning.stretch = static_cast<uint16_t>((65535 * IPU_ISP_ONE + range - 1) / range);
  if (plan.has(IPU_ISP_STAGE_WHITE_BALANCE)) tuning.gain = params.gains[tuning.channel];
  tuning.rounding = static_cast<uint16_t>(32767 / std::max<int>(tuning.gain, 1));
  tuning.noise_bound = noise_tangents(params, 1.0 * tuning.gain / +IPU_ISP_ONE);
  return tuning;
}

YuvEncoding yuv_encoding(uint8_t encoding) {
  const double red = encoding == IPU_ISP_BT709 ? 0.2126 : 0.299;
  const double blue = encoding == IPU_ISP_BT709 ? 0.0722 : 0.114;
  const bool full = encoding == IPU_ISP_BT601_FULL_RANGE;
  // Green takes the rounding error, so that grey stays grey.
  const auto row = [](double codes, double from_red, double from_blue, double from_grey) {
    const auto fixed = [&](double share) {
      return static_cast<int16_t>(std::lround(share * codes * 128));
    };
    const auto green = static_cast<int16_t>(fixed(from_grey) - fixed(from_red) - fixed(from_blue));
    return std::array{fixed(from_red), green, fixed(from_blue)};
  };
  return {{row(full ? 255 : 219, red, blue, 1), row(full ? 255 : 224, red / (blue - 1) / 2, 0.5, 0),
           row(full ? 255 : 224, 0.5, blue / (red - 1) / 2, 0)},
          static_cast<int16_t>((full ? 0 : 16 * 128) + 64)};
}

}  // namespace

LbffPlan::LbffPlan(const IspRequest& request, const ipu_isp_lbff_params& unchecked)
    : params(unchecked), rgb_tap(request.rgb_tap) {
  const Inspector check(request);
  check_lbff(check, params);
  width = static_cast<int>(params.raw.width);
  height = static_cast<int>(params.raw.height);
  raw = check.required(IPU_ISP_LBFF_RAW, "raw frame", ipu_isp_raw_size(&params.raw));
  yuv = check.required(IPU_ISP_LBFF_YUV, "YUV frame", ipu_isp_yuv_size(width, height));
  histograms = check.optional(IPU_ISP_LBFF_HISTOGRAMS, "histograms", ipu_isp_histograms_size());
  focus = check.optional(IPU_ISP_LBFF_FOCUS, "focus grid", ipu_isp_focus_size(&params));
  grid = check.optional(IPU_ISP_LBFF_GRID, "colour grid", ipu_isp_grid_size(&params));
  saturation =
      check.optional(IPU_ISP_LBFF_SATURATION, "saturation grid", ipu_isp_saturation_size(&params));
  if (has(IPU_ISP_STAGE_SHADING)) shading = read_shading(check, params);

  code_shift = std::countl_zero(params.white_level);
  for (unsigned place = 0; place < places.size(); ++place) places[place] = tune_place(*this, place);
  for (size_t row = 0; row < ccm.size(); ++row) std::ranges::copy(params.ccm[row], ccm[row].data());
  if (std::ranges::count(params.tone, +IPU_ISP_ONE) != IPU_ISP_KNOTS) {
    std::ranges::transform(params.tone, tone.emplace().data(),
                           [](uint16_t gain) { return static_cast<int16_t>(gain); });
  }
  std::ranges::transform(params.gamma, gamma.data(),
                         [](uint16_t code) { return static_cast<int16_t>(code / 2); });
  encoding = yuv_encoding(params.encoding);
}

IspWorkload LbffPlan::workload() const {
  IspWorkload load;
  const auto add = [&](std::string_view name, uint32_t delay_lines) {
    load.stages.push_back({name, params.raw.width, params.raw.height, delay_lines});
  };
  add("input", 0);
  for (const IspStage& stage : isp_stages) {
    if (stage.bit == IPU_ISP_STAGE_WHITE_BALANCE && (wants_blocks() || histograms)) {
      add("statistics", 0);
    }
    if (has(stage.bit) && (stage.bit & IPU_ISP_STAGES_LBFF) != 0) add(stage.name, stage.reach);
  }
  add("yuv", 1);
  load.bytes_read = sizeof params + shading.size() * sizeof(ipu_isp_shading_row) +
                    uint64_t{ipu_isp_raw_line_size(&params.raw)} * params.raw.height;
  load.bytes_written = uint64_t{params.raw.width} * params.raw.height * 3 / 2;
  if (histograms) load.bytes_written += ipu_isp_histograms_size();
  if (focus) load.bytes_written += ipu_isp_focus_size(&params);
  if (grid) load.bytes_written += ipu_isp_grid_size(&params);
  if (saturation) load.bytes_written += ipu_isp_saturation_size(&params);
  return load;
}

}  // namespace ipuemu
