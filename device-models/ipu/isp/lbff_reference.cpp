#include <cstdlib>

#include "ipu/isp/reference.h"

namespace ipuemu {
namespace {

using Colours = std::array<int, 3>;

int clamp_light(int light) { return std::clamp(light, 0, full_light); }
int add_saturating(int a, int b) { return std::clamp(a + b, -32768, 32767); }
int amplify(int level, int gain) { return std::min(level * gain >> 12, 65535); }

int code_at(const ipu_isp_raw_format& raw, const uint8_t* line, int x) {
  if (raw.packing == IPU_ISP_PACKING_BYTES) return line[x];
  if (raw.packing == IPU_ISP_PACKING_WORDS) return line[2 * x] | line[2 * x + 1] << 8;
  const int low_bits = raw.bits - 8;
  const int group = 8 / low_bits;
  const uint8_t* bytes = line + x / group * (group + 1);
  return bytes[x % group] << low_bits | (bytes[group] >> x % group * low_bits) % (1 << low_bits);
}

SampleGrid read_codes(const LbffPlan& plan) {
  const ipu_isp_raw_format& raw = plan.params.raw;
  std::vector<uint8_t> bytes(ipu_isp_raw_size(&raw));
  plan.raw->read(0, std::as_writable_bytes(std::span(bytes)));
  return {plan.width, plan.height, [&](int x, int y) {
            const int code = code_at(raw, &bytes[size_t{raw.stride} * y], x);
            return std::min<int>(code, plan.params.white_level) << plan.code_shift;
          }};
}

/// The least and the most of `sample(dx, dy)` for the eight nearest pixels of the same colour.
template <class Sample>
std::pair<int, int> neighbours_range(Sample sample) {
  return std::minmax({sample(-2, -2), sample(0, -2), sample(2, -2), sample(-2, 0), sample(2, 0),
                      sample(-2, 2), sample(0, 2), sample(2, 2)});
}

/// A pixel far outside its neighbours' range moves to that range's end.
int without_defect(const SampleGrid& codes, int x, int y, int threshold) {
  // At an edge, the neighbour on the other side stands in: a mirror could give the pixel itself.
  const auto neighbour = [](int at, int offset, int size) {
    return at + offset < 0 || at + offset >= size ? at - offset : at + offset;
  };
  const auto [least, most] = neighbours_range([&](int dx, int dy) {
    return codes.at(neighbour(x, dx, codes.width), neighbour(y, dy, codes.height));
  });
  const int code = codes.at(x, y);
  const int nearest = std::clamp(code, least, most);
  return std::abs(code - nearest) > threshold + (most - least) / 2 ? nearest : code;
}

int level_of(const LbffPlan& plan, int code, int x, int y) {
  const PlaceTuning& place = plan.places[quad_place(x, y)];
  const int level = amplify(std::max(code - place.black, 0), place.stretch);
  if (!plan.has(IPU_ISP_STAGE_SHADING)) return level;
  const int shift = plan.params.shading_cell_log2;
  const auto along = [&](int row) {
    const int left = plan.shading_point(row, x >> shift, quad_place(x, y));
    const int right = plan.shading_point(row, (x >> shift) + 1, quad_place(x, y));
    return left + ((right - left) * (x % (1 << shift)) >> shift);
  };
  const int upper = along(y >> shift);
  const int lower = along((y >> shift) + 1);
  return amplify(level, upper + multiply_q15(lower - upper, y % (1 << shift) << (15 - shift)));
}

void add_quad(const LbffPlan& plan, const SampleGrid& levels, int x, int y, BlockSums& block) {
  bool saturated = false;
  for (int place = 0; place < 4; ++place) {
    const int level = levels.at(x + place % 2, y + place / 2);
    block.level[place] += level;
    saturated = saturated || level >= plan.params.saturation_level;
  }
  block.saturated += saturated ? 1 : 0;
  // From the green in the quad's left column to those on either side in its other line.
  const int green_y = plan.colour_parity(y) == 1 ? y : y + 1;
  for (const int dx : {-1, 1}) {
    const int step = std::abs(levels.at(x, green_y) - levels.mirroring(x + dx, green_y ^ 1));
    const int gradient =
        std::clamp((step - plan.params.focus_threshold) / 16, 0, steepest_focus_gradient);
    block.focus += gradient * gradient;
  }
}

void measure_blocks(const LbffPlan& plan, const SampleGrid& levels, LbffStatistics& statistics) {
  const int block_width = 1 << plan.params.block_width_log2;
  const int block_height = 1 << plan.params.block_height_log2;
  for (int y = 0; y < plan.height / block_height * block_height; y += 2) {
    std::vector<BlockSums> row(plan.width / block_width);
    for (int x = 0; x < plan.width / block_width * block_width; x += 2) {
      add_quad(plan, levels, x, y, row[x / block_width]);
    }
    statistics.add(y / block_height, row);
  }
}

ipu_isp_histograms histograms_of(const LbffPlan& plan, const SampleGrid& light) {
  ipu_isp_histograms histograms{};
  for (int y = 0; y < plan.height; y += 4) {
    for (int x = 0; x < plan.width; x += 4) {
      std::array<unsigned, 4> quad{};
      for (int place = 0; place < 4; ++place) {
        quad[plan.places[place].channel] = light.at(x + place % 2, y + place / 2);
      }
      count_quad(histograms, quad[IPU_ISP_R], quad[IPU_ISP_GR] + quad[IPU_ISP_GB], quad[IPU_ISP_B]);
    }
  }
  return histograms;
}

/// A sigma filter: a neighbour pulls in full up to half the noise bound, and not at all beyond it.
int denoised(const SampleGrid& light, int x, int y, const PlaceTuning& place) {
  const auto [least, most] =
      neighbours_range([&](int dx, int dy) { return light.mirroring(x + dx, y + dy); });
  const int own = light.at(x, y);
  const int nearest = std::clamp(own, least, most);
  int bound = full_light;
  for (const PlaceTuning::Line& line : place.noise_bound) {
    bound = std::min(bound, line.offset + multiply_high(nearest * 16, line.slope));
  }
  // The filter alone would leave the peaks of the noise standing, as speckles.
  const int centre = std::clamp(nearest, own - bound / 2, own + bound / 2);
  int pull = 0;
  for (const int dy : {-2, 0, 2}) {
    for (const int dx : {-2, 0, 2}) {
      if (dx == 0 && dy == 0) continue;
      const int difference = light.mirroring(x + dx, y + dy) - centre;
      const int limit = std::max(bound - std::abs(difference), 0);
      pull += std::clamp(difference, -limit, limit);
    }
  }
  return centre + multiply_q15(pull, 32768 / 9);
}

/// Green at a red or blue pixel. The two estimates are Hamilton and Adams's (1997), with three
/// quarters of their correction, all of which would tint fine diagonal lines. They are blended
/// in five steps towards the direction in which the picture changes less.
int green_at(const SampleGrid& light, int x, int y) {
  const auto along = [&](int dx, int dy) {
    const auto at = [&](int forwards, int sideways) {
      return light.mirroring(x + forwards * dx + sideways * dy, y + forwards * dy + sideways * dx);
    };
    const int curvature = 2 * at(0, 0) - at(-2, 0) - at(2, 0);
    const int beside = std::abs(at(-1, -1) - at(1, -1)) + std::abs(at(-1, 1) - at(1, 1));
    return std::pair{2 * (at(-1, 0) + at(1, 0)) + curvature - (curvature >> 2),
                     std::abs(at(-1, 0) - at(1, 0)) + std::abs(curvature) + beside / 2};
  };
  const auto steps = [](int change, int other) {
    const int bar = other + other / 2 + edge_floor;
    return (change > bar ? 1 : 0) + (change / 2 > bar ? 1 : 0);
  };
  const auto [across, change_across] = along(1, 0);
  const auto [down, change_down] = along(0, 1);
  const int lean = steps(change_across, change_down) - steps(change_down, change_across);
  const int four_greens = across + ((down - across) >> 1) + lean * ((down - across) >> 2);
  return clamp_light((four_greens + 2) >> 2);
}

/// `excess` is red or blue less green, where the mosaic has that colour.
Colours demosaiced(const LbffPlan& plan, const SampleGrid& light, const SampleGrid& excess, int x,
                   int y) {
  const auto pair = [&](int dx, int dy) {
    return excess.mirroring(x - dx, y - dy) + excess.mirroring(x + dx, y + dy);
  };
  const bool is_green = x % 2 != plan.colour_parity(y);
  const int green = light.at(x, y) - excess.at(x, y);
  const int own = green + (is_green ? (pair(1, 0) + 1) >> 1 : excess.at(x, y));
  const int other =
      green + (is_green ? (pair(0, 1) + 1) >> 1 : (pair(1, 1) + pair(1, -1) + 2) >> 2);
  return {clamp_light(plan.is_red_line(y) ? own : other), green,
          clamp_light(plan.is_red_line(y) ? other : own)};
}

int on_curve(const Curve& curve, int light) {
  const auto knot_light = [](uint32_t knot) {
    return static_cast<int>(ipu_isp_knot_level(knot) / 16);
  };
  uint32_t knot = 0;
  while (knot_light(knot + 1) <= light) ++knot;
  const int part = 32768 * (light - knot_light(knot)) / (knot_light(knot + 1) - knot_light(knot));
  return curve[knot] + multiply_q15(curve[knot + 1] - curve[knot], part);
}

int weighted(const std::array<int16_t, 3>& weights, const Colours& colours, int scale) {
  int sum = 0;
  for (size_t i = 0; i < 3; ++i) {
    sum = add_saturating(sum, multiply_q15(colours[i] * scale, weights[i]));
  }
  return sum;
}

Colours encoded(const LbffPlan& plan, const Colours& sensed) {
  Colours light = sensed;
  if (plan.has(IPU_ISP_STAGE_CCM)) {
    for (size_t i = 0; i < 3; ++i) light[i] = clamp_light(weighted(plan.ccm[i], sensed, 8));
  }
  const bool has_gamma = plan.has(IPU_ISP_STAGE_GAMMA);
  if (has_gamma && plan.tone) {
    const int gain = on_curve(*plan.tone, (light[0] + 2 * light[1] + light[2]) / 4);
    for (int& colour : light) colour = clamp_light(multiply_q15(colour * 8, gain));
  }
  for (int& colour : light) colour = has_gamma ? on_curve(plan.gamma, colour) : colour * 8;
  return light;
}

void write_picture(const LbffPlan& plan, const std::vector<Colours>& codes) {
  const auto at = [&](int x, int y) { return codes[y * plan.width + x]; };
  const auto mean = [](Colours a, const Colours& b) {
    for (size_t i = 0; i < 3; ++i) a[i] = (a[i] + b[i] + 1) / 2;
    return a;
  };
  const Matrix16& matrix = plan.encoding.matrix;
  const SampleGrid luma(plan.width, plan.height, [&](int x, int y) {
    return (weighted(matrix[0], at(x, y), 1) + plan.encoding.luma_offset) >> 7;
  });
  const auto chroma = [&](size_t row) {
    return SampleGrid(plan.width / 2, plan.height / 2, [&](int x, int y) {
      const Colours quad = mean(mean(at(2 * x, 2 * y), at(2 * x + 1, 2 * y)),
                                mean(at(2 * x, 2 * y + 1), at(2 * x + 1, 2 * y + 1)));
      return add_saturating(weighted(matrix[row], quad, 1), YuvEncoding::chroma_offset) >> 7;
    });
  };
  const size_t stride = ipu_isp_yuv_stride(plan.width);
  write_grids<uint8_t>(*plan.yuv, 0, stride, {&luma, 1});
  write_grids<uint8_t>(*plan.yuv, stride * plan.height, stride, std::array{chroma(1), chroma(2)});
  if (!plan.rgb_tap) return;
  const SampleGrid rgb(3 * plan.width, plan.height,
                       [&](int x, int y) { return eight_bit_code(at(x / 3, y)[x % 3]); });
  write_grids<uint8_t>(*plan.rgb_tap, 0, rgb.width, {&rgb, 1});
}

}  // namespace

void run_reference(const LbffPlan& plan, LbffStatistics& statistics) {
  const auto frame = [&](const auto& value) { return SampleGrid(plan.width, plan.height, value); };
  SampleGrid codes = read_codes(plan);
  if (plan.has(IPU_ISP_STAGE_DEFECTS)) {
    const int threshold = plan.params.defect_threshold;
    codes = frame([&](int x, int y) { return without_defect(codes, x, y, threshold); });
  }
  const SampleGrid levels =
      frame([&](int x, int y) { return level_of(plan, codes.at(x, y), x, y); });
  SampleGrid light = frame([&](int x, int y) {
    const PlaceTuning& place = plan.places[quad_place(x, y)];
    return clamp_light(
        multiply_high(std::min(levels.at(x, y) + place.rounding, 65535), place.gain));
  });
  if (plan.wants_blocks()) measure_blocks(plan, levels, statistics);
  statistics.add(histograms_of(plan, light));
  if (plan.has(IPU_ISP_STAGE_DENOISE)) {
    light =
        frame([&](int x, int y) { return denoised(light, x, y, plan.places[quad_place(x, y)]); });
  }
  const SampleGrid excess = frame([&](int x, int y) {
    return x % 2 == plan.colour_parity(y) ? light.at(x, y) - green_at(light, x, y) : 0;
  });
  std::vector<Colours> picture;
  for (int y = 0; y < plan.height; ++y) {
    for (int x = 0; x < plan.width; ++x) {
      Colours sensed{light.at(x, y), light.at(x, y), light.at(x, y)};
      if (plan.has(IPU_ISP_STAGE_DEMOSAIC)) sensed = demosaiced(plan, light, excess, x, y);
      picture.push_back(encoded(plan, sensed));
    }
  }
  write_picture(plan, picture);
}

}  // namespace ipuemu
