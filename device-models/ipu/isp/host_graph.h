#pragma once

#include "ipu/isp/host_memory.h"

namespace ipuemu {

/// What a client gives the two nodes for a frame.
struct IspSettings {
  /// The defaults of ipu_isp.h.
  explicit IspSettings(const ipu_isp_raw_format& raw);
  void set_stages(uint32_t stages) { lbff.header.stages = bbps.header.stages = stages; }

  ipu_isp_lbff_params lbff{};
  ipu_isp_bbps_params bbps{};
  std::vector<ipu_isp_shading_row> shading;
};

/// Runs frames through both nodes in the host's memory, linked as in a PSYS graph.
class HostGraph {
 public:
  using Buffer = std::shared_ptr<HostMemory>;

  struct Options {
    unsigned threads = 1;
    IspKernels kernels = IspKernels::vector;
    bool statistics = true;
    bool rgb = false;
  };

  explicit HostGraph(const Options& options) : options_(options) {}
  void set_rgb(bool wanted) { options_.rgb = wanted; }

  /// Fills the buffers below. Throws IspError.
  void run(const IspSettings& settings, std::shared_ptr<TerminalMemory> raw);

  /// A buffer that the options or the settings leave out is null.
  std::array<Buffer, IPU_ISP_OUTPUTS> outputs;
  Buffer histograms, focus, grid, saturation;
  Buffer rgb;  ///< LBFF's picture before it becomes YUV.

 private:
  void run_task(const IspRequest& request) const;

  Options options_;
  Buffer yuv_, old_history_, new_history_;
};

}  // namespace ipuemu
