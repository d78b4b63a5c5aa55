#pragma once

// Both nodes as they really run: a strip of lines goes through all stages at once, a line at a
// time, so that what lies between the stages stays in the cache. A strip computes again the few
// lines around it that its stages reach.

#include "ipu/isp/kernels.h"

namespace ipuemu {

constexpr int isp_strip_lines = 128;

constexpr size_t isp_strip_count(uint32_t height) {
  return (height + isp_strip_lines - 1) / isp_strip_lines;
}

// Without kernels, a task runs the reference in one strip.
std::unique_ptr<IspTask> make_task(LbffPlan plan, const IspLineKernels* kernels);
std::unique_ptr<IspTask> make_task(BbpsPlan plan, const IspLineKernels* kernels);

}  // namespace ipuemu
