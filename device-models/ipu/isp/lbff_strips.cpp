#include <algorithm>
#include <numeric>

#include "ipu/isp/line_store.h"
#include "ipu/isp/reference.h"
#include "ipu/isp/strips.h"

namespace ipuemu {
namespace {

/// The stages from demosaic on take a line in pieces this long, which stay in the first cache.
constexpr int piece_quads = 256;

CurveBytes curve_bytes(const Curve& curve) {
  CurveBytes bytes;
  for (size_t knot = 0; knot + 1 < curve.size(); ++knot) {
    const int rise = curve[knot + 1] - curve[knot];
    bytes.planes[0][knot] = static_cast<uint8_t>(curve[knot]);
    bytes.planes[1][knot] = static_cast<uint8_t>(curve[knot] >> 8);
    bytes.planes[2][knot] = static_cast<uint8_t>(rise);
    bytes.planes[3][knot] = static_cast<uint8_t>(rise >> 8);
  }
  return bytes;
}

/// Mirrors two columns at each end.
template <class T>
void mirror_ends(const SplitLine<T>& line, int quads) {
  const auto [even, odd] = line.columns;
  even[-1] = even[1];
  odd[-1] = odd[0];
  even[quads] = even[quads - 1];
  odd[quads] = odd[quads - 2];
}

template <class T>
SplitLine<T> split_line(LineStore& store, int quads) {
  return {{store.line<T>(quads), store.line<T>(quads)}};
}

/// The shading gains along the table's rows above and below the present line.
class ShadingRows {
 public:
  ShadingRows(const LbffPlan& plan, LineStore& store) : plan_(plan) {
    if (!plan.has(IPU_ISP_STAGE_SHADING)) return;
    for (auto& row : rows_.lines) {
      for (int16_t*& gains : row) gains = store.line<int16_t>(plan.width / 2);
    }
  }

  LevelStep step(int parity, int y) {
    const unsigned place = quad_place(parity, y);
    if (!plan_.has(IPU_ISP_STAGE_SHADING)) return {plan_.places[place]};
    const int shift = plan_.params.shading_cell_log2;
    const int row = y >> shift;
    const auto expand = [this](int index, const Row& gains) { fill(index, gains); };
    rows_.next = std::max(rows_.next, row);
    return {plan_.places[place], rows_.get(row, expand)[place], rows_.get(row + 1, expand)[place],
            static_cast<int16_t>((y - (row << shift)) << (15 - shift))};
  }

 private:
  using Row = std::array<int16_t*, 4>;

  void fill(int row, const Row& gains) const {
    const int shift = plan_.params.shading_cell_log2;
    const int quads = plan_.width / 2;
    for (unsigned place = 0; place < 4; ++place) {
      int16_t* out = gains[place];
      for (int column = 0, i = 0; i < quads; ++column) {
        const int left = plan_.shading_point(row, column, place);
        const int rise = plan_.shading_point(row, column + 1, place) - left;
        int gain = (left << shift) + (place % 2 == 0 ? 0 : rise);
        for (const int end = std::min((column + 1) << (shift - 1), quads); i < end; ++i) {
          out[i] = static_cast<int16_t>(gain >> shift);
          gain += 2 * rise;
        }
      }
    }
  }

  const LbffPlan& plan_;
  LineRing<Row, 2> rows_;
};

/// Takes the statistics of a strip's own lines.
class StripMeter {
 public:
  StripMeter(const LbffPlan& plan, const BayerKernels& kernels, LineStore& store,
             LbffStatistics& statistics)
      : plan_(plan), kernels_(kernels), statistics_(statistics) {
    for (uint32_t*& sums : columns_.level) sums = store.line<uint32_t>(plan.width / 4);
    columns_.focus = store.line<uint32_t>(plan.width / 4);
    columns_.saturated = store.line<uint32_t>(plan.width / 4);
    clear_columns();
  }

  /// Takes lines `y` and `y + 1`.
  void add(int y, const std::array<LevelLine, 2>& levels, const std::array<LightLine, 2>& light) {
    if (plan_.histograms && y % 4 == 0) count(light);
    const int shift = plan_.params.block_height_log2;
    if (!plan_.wants_blocks() || y >> shift >= plan_.height >> shift) return;
    kernels_.measure(plan_, levels, plan_.width / 2, columns_);
    if ((y + 2) % std::min(1 << shift, isp_strip_lines) == 0) hand_over(y >> shift);
  }

  void finish() { statistics_.add(histograms_); }

 private:
  void count(const std::array<LightLine, 2>& light) {
    std::array<const int16_t*, 4> quad{};
    for (size_t place = 0; place < 4; ++place) {
      quad[plan_.places[place].channel] = light[place / 2].columns[place % 2];
    }
    for (int i = 0, quads = plan_.width / 2; i < quads; i += 2) {
      count_quad(histograms_, quad[IPU_ISP_R][i], quad[IPU_ISP_GR][i] + quad[IPU_ISP_GB][i],
                 quad[IPU_ISP_B][i]);
    }
  }

  void hand_over(int block_row) {
    const size_t span = size_t{1} << (plan_.params.block_width_log2 - 2);
    std::vector<BlockSums> blocks(ipu_isp_grid_columns(&plan_.params));
    for (size_t i = 0; i < blocks.size(); ++i) {
      const auto total = [&](const uint32_t* sums) {
        return std::accumulate(sums + i * span, sums + (i + 1) * span, uint64_t{0});
      };
      std::ranges::transform(columns_.level, blocks[i].level.begin(), total);
      blocks[i].focus = total(columns_.focus);
      blocks[i].saturated = total(columns_.saturated);
    }
    statistics_.add(block_row, blocks);
    clear_columns();
  }

  void clear_columns() const {
    for (uint32_t* sums : columns_.level) std::fill_n(sums, plan_.width / 4, 0);
    std::fill_n(columns_.focus, plan_.width / 4, 0);
    std::fill_n(columns_.saturated, plan_.width / 4, 0);
  }

  const LbffPlan& plan_;
  const BayerKernels& kernels_;
  LbffStatistics& statistics_;
  ColumnSums columns_;
  ipu_isp_histograms histograms_{};
};

struct ColourCurves {
  CurveBytes tone;
  CurveBytes gamma;
};

/// Each stage is a function that gives a line, and asks the stage before for those that it needs.
class LbffStrip {
 public:
  LbffStrip(const LbffPlan& plan, const IspLineKernels& kernels, const ColourCurves& curves,
            int index, LbffStatistics& statistics)
      : plan_(plan),
        kernels_(kernels),
        curves_(curves),
        quads_(plan_.width / 2),
        top_(index * isp_strip_lines),
        bottom_(std::min(top_ + isp_strip_lines, plan_.height)),
        shading_(plan_, store_),
        meter_(plan_, kernels_, store_, statistics),
        packed_(store_.line<uint8_t>(2 * plan_.width)),
        samples_(store_.line<uint16_t>(plan_.width)),
        concealed_(split_line<uint16_t>(store_, quads_)) {
    for (LevelLine& line : codes_.lines) line = split_line<uint16_t>(store_, quads_);
    // Without the defects stage one line is enough, and stays in the cache.
    if (!plan_.has(IPU_ISP_STAGE_DEFECTS)) codes_.lines.fill(concealed_);
    for (LevelLine& line : levels_) line = split_line<uint16_t>(store_, quads_);
    for (LightLine& line : balanced_.lines) line = split_line<int16_t>(store_, quads_);
    for (LightLine& line : denoised_.lines) line = split_line<int16_t>(store_, quads_);
    for (int16_t*& line : excess_.lines) line = store_.line<int16_t>(quads_);
    for (int16_t*& line : yuv_) line = store_.line<int16_t>(quads_);
    for (RgbLine& line : rgb_) {
      for (LightLine& colour : line) colour = split_line<int16_t>(store_, piece_quads);
    }
    const auto start = [&](int line, ipu_isp_stage stage, int reach) {
      return std::max(line - (plan_.has(stage) ? reach : 0), 0);
    };
    excess_.next = start(top_, IPU_ISP_STAGE_DEMOSAIC, 1);
    denoised_.next = start(excess_.next, IPU_ISP_STAGE_DEMOSAIC, 2);
    balanced_.next = start(denoised_.next, IPU_ISP_STAGE_DENOISE, 2);
    codes_.next = start(balanced_.next, IPU_ISP_STAGE_DEFECTS, 2);
  }

  void run() {
    const size_t stride = ipu_isp_yuv_stride(plan_.width);
    for (int y = top_; y < bottom_; y += 2) {
      for (int first = 0; first < quads_; first += piece_quads) {
        const Piece piece{first, std::min(piece_quads, quads_ - first)};
        develop(y, piece, 0);
        for (const int line : {y, y + 1, plan_.height + y / 2}) {
          plan_.yuv->prefetch(stride * line + 2 * first, 2 * piece.count);
        }
        develop(y + 1, piece, 1);
        kernels_.encode(plan_.encoding, rgb_, piece.count,
                        {yuv_[0] + first, yuv_[1] + first, yuv_[2] + first});
      }
      plan_.yuv->write(stride * y, bytes_of(yuv_[0], quads_));
      plan_.yuv->write(stride * (y + 1), bytes_of(yuv_[1], quads_));
      plan_.yuv->write(stride * (plan_.height + y / 2), bytes_of(yuv_[2], quads_));
    }
    meter_.finish();
  }

 private:
  /// Some quads of a line.
  struct Piece {
    int first;
    int count;
  };

  const LevelLine& codes(int wanted) {
    return codes_.get(wanted, [this](int y, const LevelLine& line) {
      const ipu_isp_raw_format& raw = plan_.params.raw;
      const bool is_packed = raw.packing == IPU_ISP_PACKING_MIPI;
      uint8_t* target = is_packed ? packed_ : reinterpret_cast<uint8_t*>(samples_);
      plan_.raw->read(size_t{raw.stride} * y, bytes_of(target, ipu_isp_raw_line_size(&raw)));
      if (is_packed) kernels_.unpack(packed_, raw.bits, quads_, samples_);
      kernels_.split(plan_, samples_, quads_, line);
      for (uint16_t* colour : line.columns) {
        colour[-1] = colour[1];
        colour[quads_] = colour[quads_ - 2];
      }
    });
  }

  const LevelLine& concealed(int y) {
    if (!plan_.has(IPU_ISP_STAGE_DEFECTS)) return codes(y);
    const std::array rows{codes(y < 2 ? y + 2 : y - 2), codes(y),
                          codes(y + 2 < plan_.height ? y + 2 : y - 2)};
    for (size_t x = 0; x < 2; ++x) {
      kernels_.conceal({rows[0].columns[x], rows[1].columns[x], rows[2].columns[x]},
                       plan_.params.defect_threshold, quads_, concealed_.columns[x]);
    }
    return concealed_;
  }

  const LightLine& balanced(int wanted) {
    return balanced_.get(mirrored(wanted, plan_.height), [this](int y, const LightLine& line) {
      const LevelLine& input = concealed(y);
      const LevelLine& levels = levels_[y % 2];
      for (int x = 0; x < 2; ++x) {
        kernels_.balance(shading_.step(x, y), input.columns[x], quads_,
                         plan_.wants_blocks() ? levels.columns[x] : nullptr, line.columns[x]);
      }
      mirror_ends(levels, quads_);
      mirror_ends(line, quads_);
      if (y % 2 == 1 && y > top_ && y < bottom_) {
        meter_.add(y - 1, levels_, {balanced_.lines[(y - 1) % balanced_.lines.size()], line});
      }
    });
  }

  const LightLine& denoised(int wanted) {
    if (!plan_.has(IPU_ISP_STAGE_DENOISE)) return balanced(wanted);
    return denoised_.get(mirrored(wanted, plan_.height), [this](int y, const LightLine& line) {
      const std::array rows{balanced(y - 2), balanced(y), balanced(y + 2)};
      for (int x = 0; x < 2; ++x) {
        kernels_.denoise({rows[0].columns[x], rows[1].columns[x], rows[2].columns[x]},
                         plan_.places[quad_place(x, y)], quads_, line.columns[x]);
      }
      mirror_ends(line, quads_);
    });
  }

  const int16_t* excess(int wanted) {
    return excess_.get(mirrored(wanted, plan_.height), [this](int y, int16_t* line) {
      kernels_.find_excess(
          {denoised(y - 2), denoised(y - 1), denoised(y), denoised(y + 1), denoised(y + 2)},
          plan_.colour_parity(y), quads_, line);
      line[-1] = line[0];
      line[quads_] = line[quads_ - 1];
    });
  }

  void demosaic(int y, Piece piece, const RgbLine& rgb) {
    const LightLine& line = denoised(y);
    const LightLine light{{line.columns[0] + piece.first, line.columns[1] + piece.first}};
    if (plan_.has(IPU_ISP_STAGE_DEMOSAIC)) {
      kernels_.interpolate(
          light,
          {excess(y - 1) + piece.first, excess(y) + piece.first, excess(y + 1) + piece.first},
          plan_.colour_parity(y), piece.count,
          plan_.is_red_line(y) ? rgb : RgbLine{rgb[2], rgb[1], rgb[0]});
      return;
    }
    for (const LightLine& colour : rgb) {
      for (size_t x = 0; x < 2; ++x) std::copy_n(light.columns[x], piece.count, colour.columns[x]);
    }
  }

  void develop(int y, Piece piece, int row) {
    const RgbLine& rgb = rgb_[row];
    demosaic(y, piece, rgb);
    prefetch(codes_.next + row, piece);
    if (plan_.has(IPU_ISP_STAGE_CCM)) kernels_.correct_colour(plan_.ccm, piece.count, rgb);
    if (plan_.has(IPU_ISP_STAGE_GAMMA)) {
      if (plan_.tone) kernels_.apply_tone(curves_.tone, piece.count, rgb);
      kernels_.apply_gamma(curves_.gamma, piece.count, rgb);
    } else {
      kernels_.leave_linear(piece.count, rgb);
    }
    if (plan_.rgb_tap) tap(y, piece, rgb);
  }

  /// A little at a time, so that memory works while the colour stages do.
  void prefetch(int y, Piece piece) const {
    const ipu_isp_raw_format& raw = plan_.params.raw;
    const size_t bits_per_quad = raw.packing == IPU_ISP_PACKING_WORDS ? 32 : 2 * raw.bits;
    plan_.raw->prefetch(size_t{raw.stride} * y + bits_per_quad * piece.first / 8,
                        bits_per_quad * piece.count / 8);
  }

  void tap(int y, Piece piece, const RgbLine& rgb) const {
    std::vector<uint8_t> codes(size_t{6} * piece.count);
    for (size_t i = 0; i < codes.size(); ++i) {
      codes[i] = eight_bit_code(rgb[i % 3].columns[i / 3 % 2][i / 6]);
    }
    plan_.rgb_tap->write(size_t{6} * (y * quads_ + piece.first), std::as_bytes(std::span(codes)));
  }

  const LbffPlan& plan_;
  const IspLineKernels& kernels_;
  const ColourCurves& curves_;
  int quads_;
  int top_;
  int bottom_;
  LineStore store_;
  ShadingRows shading_;
  StripMeter meter_;
  uint8_t* packed_;
  uint16_t* samples_;
  LevelLine concealed_;
  LineRing<LevelLine, 5> codes_;
  std::array<LevelLine, 2> levels_;
  LineRing<LightLine, 5> balanced_;
  LineRing<LightLine, 5> denoised_;
  LineRing<int16_t*, 4> excess_;
  std::array<RgbLine, 2> rgb_;
  std::array<int16_t*, 3> yuv_{};
};

class LbffTask final : public IspTask {
 public:
  LbffTask(LbffPlan plan, const IspLineKernels* kernels)
      : plan_(std::move(plan)), kernels_(kernels) {
    workload = plan_.workload();
  }

  size_t strips() const override { return kernels_ ? isp_strip_count(plan_.height) : 1; }
  void run_strip(size_t strip) override {
    if (!kernels_) return run_reference(plan_, statistics_);
    LbffStrip(plan_, *kernels_, curves_, static_cast<int>(strip), statistics_).run();
  }
  void finish() override { statistics_.write(); }

 private:
  LbffPlan plan_;
  const IspLineKernels* kernels_;
  ColourCurves curves_{curve_bytes(plan_.tone.value_or(Curve())), curve_bytes(plan_.gamma)};
  LbffStatistics statistics_{plan_};
};

}  // namespace

std::unique_ptr<IspTask> make_task(LbffPlan plan, const IspLineKernels* kernels) {
  return std::make_unique<LbffTask>(std::move(plan), kernels);
}

}  // namespace ipuemu
