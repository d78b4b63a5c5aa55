#pragma once

// What `ipuemu isp` does.

#include "image/isp_tool/raw_input.h"

namespace ipuemu {

struct IspJob {
  struct Output {
    Path file;  ///< Empty if it is not wanted.
    std::optional<FrameSize> size;
    std::optional<ipu_isp_rect> crop;
  };

  std::vector<Path> inputs;
  RawDescription described;
  Path params;
  std::optional<uint32_t> stages;
  std::array<Output, IPU_ISP_OUTPUTS> outputs;
  Path statistics;
  unsigned threads = 1;
  IspKernels kernels = IspKernels::vector;
};

struct IspJobResult {
  size_t frames = 0;
  IspSettings last_settings;
};

/// Throws Error. No file is replaced before the last frame has been through the ISP.
IspJobResult run_isp_job(const IspJob& job);

}  // namespace ipuemu
