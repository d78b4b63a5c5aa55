#pragma once

#include <mutex>

#include "ipu/isp/lbff_plan.h"

namespace ipuemu {

/// Sums over a block's quads, or some of them.
struct BlockSums {
  std::array<uint64_t, 4> level{};  ///< By place in the quad.
  uint64_t focus = 0;
  uint64_t saturated = 0;
};

/// Counts a quad's white-balanced light. `greens` is the sum of two.
inline void count_quad(ipu_isp_histograms& histograms, unsigned red, unsigned greens,
                       unsigned blue) {
  ++histograms.red[red >> 4];
  ++histograms.green[greens >> 5];
  ++histograms.blue[blue >> 4];
  ++histograms.luma[(red + greens + blue) >> 6];
}

/// Gathers a frame's statistics from any threads. They are integer sums, so order does not matter.
class LbffStatistics {
 public:
  explicit LbffStatistics(const LbffPlan& plan);

  void add(int block_row, std::span<const BlockSums> sums);
  void add(const ipu_isp_histograms& counts);
  /// To the terminals that the task has.
  void write() const;

 private:
  const LbffPlan& plan_;
  std::mutex mutex_;
  std::vector<BlockSums> blocks_;
  ipu_isp_histograms histograms_{};
};

}  // namespace ipuemu
