#pragma once

// Both nodes as they really run: a strip of lines goes through all stages at once, a line at a
// time, so that what lies between the stages stays in the cache. A strip computes again the few
// lines around it that its stages reach.

#include "ipu/isp/kernels.h"
#include "ipu/isp/statistics.h"

namespace ipuemu {

constexpr int isp_strip_lines = 128;

constexpr size_t isp_strip_count(uint32_t height) {
  return (height + isp_strip_lines - 1) / isp_strip_lines;
}

class LbffStrips {
 public:
  LbffStrips(const LbffPlan& plan, const BayerKernels& kernels, const ColourKernels& colour);
  void run(int strip, LbffStatistics& statistics) const;

 private:
  class Strip;

  const LbffPlan& plan_;
  const BayerKernels& kernels_;
  const ColourKernels& colour_;
  CurveBytes tone_;
  CurveBytes gamma_;
};

class BbpsStrips {
 public:
  BbpsStrips(const BbpsPlan& plan, const YuvKernels& kernels);
  void run(int strip) const;

 private:
  const BbpsPlan& plan_;
  const YuvKernels& kernels_;
  std::array<std::vector<ScaleGroups>, 2> groups_;  ///< For each plane and output.
};

}  // namespace ipuemu
