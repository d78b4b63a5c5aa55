#include "ipu/isp/statistics.h"

#include <algorithm>

namespace ipuemu {
namespace {

template <class Convert>
void write_blocks(const Terminal& terminal, const std::vector<BlockSums>& blocks, Convert convert) {
  if (!terminal) return;
  std::vector<decltype(convert(BlockSums()))> values(blocks.size());
  std::ranges::transform(blocks, values.begin(), convert);
  terminal->write(0, std::as_bytes(std::span(values)));
}

}  // namespace

LbffStatistics::LbffStatistics(const LbffPlan& plan)
    : plan_(plan), blocks_(plan.wants_blocks() ? ipu_isp_saturation_size(&plan.params) : 0) {}

void LbffStatistics::add(int block_row, std::span<const BlockSums> sums) {
  const std::lock_guard lock(mutex_);
  for (size_t column = 0; column < sums.size(); ++column) {
    BlockSums& block = blocks_[block_row * sums.size() + column];
    for (size_t place = 0; place < 4; ++place) block.level[place] += sums[column].level[place];
    block.focus += sums[column].focus;
    block.saturated += sums[column].saturated;
  }
}

void LbffStatistics::add(const ipu_isp_histograms& counts) {
  const std::lock_guard lock(mutex_);
  for (size_t bin = 0; bin < IPU_ISP_BINS; ++bin) {
    histograms_.red[bin] += counts.red[bin];
    histograms_.green[bin] += counts.green[bin];
    histograms_.blue[bin] += counts.blue[bin];
    histograms_.luma[bin] += counts.luma[bin];
  }
}

void LbffStatistics::write() const {
  const int quads_log2 = plan_.params.block_width_log2 + plan_.params.block_height_log2 - 2;
  const uint64_t quads = uint64_t{1} << quads_log2;
  if (plan_.histograms) plan_.histograms->write(0, std::as_bytes(std::span(&histograms_, 1)));
  write_blocks(plan_.grid, blocks_, [&](const BlockSums& block) {
    ipu_isp_quad mean{};
    for (size_t place = 0; place < 4; ++place) {
      mean.channel[plan_.places[place].channel] =
          static_cast<uint16_t>((block.level[place] + quads / 2) >> quads_log2);
    }
    return mean;
  });
  write_blocks(plan_.focus, blocks_, [&](const BlockSums& block) {
    return static_cast<uint32_t>((block.focus + quads / 2) >> quads_log2);
  });
  write_blocks(plan_.saturation, blocks_, [&](const BlockSums& block) {
    return static_cast<uint8_t>((255 * block.saturated + quads - 1) >> quads_log2);
  });
}

}  // namespace ipuemu
