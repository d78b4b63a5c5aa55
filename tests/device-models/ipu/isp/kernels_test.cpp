// The vector kernels against the reference, on random frames and random parameters.

#include "ipu/isp/kernels.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <set>

#include "core/random.h"
#include "ipu/isp/host_graph.h"

namespace ipuemu {
namespace {

class IspDice {
 public:
  explicit IspDice(uint64_t seed) : state_(seed) {}

  uint32_t from(uint32_t least, uint32_t most) {
    return least + static_cast<uint32_t>(next_random(state_) % (most - least + 1));
  }
  bool one_in(uint32_t count) { return from(1, count) == 1; }
  uint32_t even(uint32_t least, uint32_t most) { return 2 * from((least + 1) / 2, most / 2); }
  /// Often keeps the default, so that wild values in one stage do not always hide the others.
  template <class T>
  void disturb(T& value, uint32_t least, uint32_t most) {
    if (wild && one_in(3)) value = static_cast<T>(one_in(3) ? most : from(least, most));
  }

  bool wild = false;

 private:
  uint64_t state_;
};

ipu_isp_raw_format random_format(IspDice& dice) {
  constexpr std::array<std::pair<uint8_t, uint8_t>, 6> kinds{{{8, IPU_ISP_PACKING_BYTES},
                                                              {10, IPU_ISP_PACKING_WORDS},
                                                              {12, IPU_ISP_PACKING_WORDS},
                                                              {16, IPU_ISP_PACKING_WORDS},
                                                              {10, IPU_ISP_PACKING_MIPI},
                                                              {12, IPU_ISP_PACKING_MIPI}}};
  const auto [bits, packing] = kinds[dice.from(0, kinds.size() - 1)];
  const bool tall = dice.one_in(2);
  ipu_isp_raw_format raw{dice.even(16, tall ? 70 : 1100),
                         dice.even(16, tall ? 400 : 24),
                         0,
                         static_cast<uint8_t>(dice.from(0, 3)),
                         bits,
                         packing,
                         0};
  raw.stride = ipu_isp_raw_line_size(&raw) + dice.from(0, 9);
  return raw;
}

void disturb_lbff(IspDice& dice, IspSettings& settings) {
  ipu_isp_lbff_params& params = settings.lbff;
  dice.disturb(params.white_level, params.white_level / 7, params.white_level);
  for (uint16_t& black : params.black_level) dice.disturb(black, 0, params.white_level / 2);
  for (uint16_t& gain : params.gains) dice.disturb(gain, 0, 65535);
  for (uint16_t* value :
       {&params.defect_threshold, &params.shot_noise, &params.read_noise, &params.denoise_strength,
        &params.saturation_level, &params.focus_threshold}) {
    dice.disturb(*value, 0, dice.one_in(2) ? 65535 : 2000);
  }
  for (auto& row : params.ccm) {
    for (int16_t& entry : row) dice.disturb(entry, 0, dice.one_in(2) ? 65535 : 32768);
  }
  for (uint16_t& gain : params.tone) dice.disturb(gain, 0, 32767);
  for (uint16_t& code : params.gamma) dice.disturb(code, 0, 65535);
  params.encoding = static_cast<uint8_t>(dice.from(0, 2));
  dice.disturb(params.shading_cell_log2, 5, 8);
  params.block_width_log2 = static_cast<uint8_t>(dice.from(4, 6));
  params.block_height_log2 = static_cast<uint8_t>(dice.from(2, 8));
  for (ipu_isp_shading_row& row : settings.shading) {
    for (ipu_isp_quad& point : row.points) dice.disturb(point.channel[dice.from(0, 3)], 0, 20000);
  }
}

void disturb_bbps(IspDice& dice, ipu_isp_bbps_params& params) {
  params.tnr_threshold = static_cast<uint16_t>(dice.from(0, 300));
  dice.disturb(params.tnr_threshold, 0, 4080);
  dice.disturb(params.tnr_strength, 0, 240);
  dice.disturb(params.sharpen_amount, 0, 1023);
  dice.disturb(params.sharpen_threshold, 0, 300);
  dice.disturb(params.sharpen_limit, 0, 65535);
  const bool scales = (params.header.stages & IPU_ISP_STAGE_SCALE) != 0;
  for (ipu_isp_output& output : params.outputs) {
    ipu_isp_rect& crop = output.crop;
    crop.width = dice.one_in(3) ? params.width : dice.even(scales ? 2 : 16, params.width);
    crop.height = dice.one_in(3) ? params.height : dice.even(scales ? 2 : 16, params.height);
    crop.left = dice.even(0, params.width - crop.width);
    crop.top = dice.even(0, params.height - crop.height);
    const auto side = [&](uint32_t cropped) {
      if (!scales || (cropped >= 16 && dice.one_in(5))) return cropped;
      return dice.even(36, dice.one_in(3) ? 48 : 160);
    };
    output.width = side(crop.width);
    output.height = side(crop.height);
    output.stride = output.width + dice.from(0, 5);
    if (dice.one_in(8)) output.width = 0;
  }
}

/// Noise of a random depth, and some bytes of any value.
void disturb_frame(IspDice& dice, const ipu_isp_raw_format& raw, std::vector<uint8_t>& bytes) {
  const uint32_t depth = 1U << dice.from(0, 8);
  const uint32_t base = dice.from(0, 256 - depth);
  const bool in_words = raw.packing == IPU_ISP_PACKING_WORDS;
  for (size_t i = 0; i < bytes.size(); ++i) {
    const bool is_high = in_words && i % raw.stride % 2 == 1;
    uint32_t value = dice.from(base, base + depth - 1) >> (is_high ? 16 - raw.bits : 0);
    if (dice.one_in(50)) value = dice.one_in(2) ? 0 : 255;
    bytes[i] = static_cast<uint8_t>(value);
  }
}

struct IspResults {
  std::vector<std::pair<std::string, std::vector<uint8_t>>> buffers;

  void keep(const char* name, const HostGraph::Buffer& buffer) {
    buffers.emplace_back(name, buffer ? buffer->bytes : std::vector<uint8_t>());
  }
};

/// Three frames, the second unlike the first and the third nearly the second.
IspResults run_case(uint64_t seed, IspKernels kernels, unsigned threads) {
  IspDice dice(seed);
  dice.wild = dice.one_in(2);
  IspSettings settings(random_format(dice));
  settings.set_stages(dice.one_in(3) ? +IPU_ISP_STAGES_ALL : dice.from(0, IPU_ISP_STAGES_ALL));
  disturb_lbff(dice, settings);
  disturb_bbps(dice, settings.bbps);
  HostGraph graph({threads, kernels, !dice.one_in(5), true});
  const auto raw = std::make_shared<HostMemory>(ipu_isp_raw_size(&settings.lbff.raw));
  IspResults results;
  for (int frame = 0; frame < 3; ++frame) {
    if (frame < 2) disturb_frame(dice, settings.lbff.raw, raw->bytes);
    for (size_t i = frame; i < raw->size(); i += 7) raw->bytes[i] ^= 1;
    graph.run(settings, raw);
    results.keep("RGB", graph.rgb);
    results.keep("histograms", graph.histograms);
    results.keep("focus", graph.focus);
    results.keep("grid", graph.grid);
    results.keep("saturation", graph.saturation);
    results.keep("output 0", graph.outputs[0]);
    results.keep("output 1", graph.outputs[1]);
  }
  return results;
}

TEST(IspKernels, EveryInstructionSetAndThreadCountGivesTheReferencesBits) {
  ASSERT_NE(isp_line_kernels(), nullptr);
  const int64_t supported = hwy::SupportedTargets();
  for (uint64_t seed = 0; seed < 60; ++seed) {
    const IspResults expected = run_case(seed, IspKernels::reference, 1);
    std::set<const IspLineKernels*> tried{nullptr};
    // The lowest bit is the best instruction set.
    for (int64_t targets = supported; targets != 0; targets &= targets - 1) {
      hwy::SetSupportedTargetsForTest(targets);
      if (!tried.insert(isp_line_kernels()).second) continue;
      const auto threads = static_cast<unsigned>(1 + (seed + tried.size()) % 3);
      const IspResults results = run_case(seed, IspKernels::vector, threads);
      const auto difference = std::ranges::mismatch(results.buffers, expected.buffers).in1;
      EXPECT_TRUE(difference == results.buffers.end())
          << difference->first << " differs with seed " << seed << " on "
          << hwy::TargetName(targets & -targets);
    }
    hwy::SetSupportedTargetsForTest(0);
  }
}

}  // namespace
}  // namespace ipuemu
