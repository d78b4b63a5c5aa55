#include <algorithm>
#include <thread>

#include "base/error.h"
#include "base/log.h"
#include "cli/subcommand.h"
#include "image/isp_tool/isp_job.h"
#include "image/isp_tool/params_file.h"

namespace ipuemu {
namespace {

FrameSize parse_frame_size(const std::string& text) {
  return parse_size(text, IPU_ISP_MIN_SIZE, IPU_ISP_MAX_SIZE);
}

ipu_isp_rect parse_rect(const std::string& text) {
  const auto [left, top, size] = parse_crop(text, 2, IPU_ISP_MAX_SIZE);
  return {left, top, size.width, size.height};
}

class IspCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    job_.threads = std::max(std::thread::hardware_concurrency(), 1U);
    options
        .list("input", "IN",
              "A DNG, bare frames back to back, or a capture's folder; several make "
              "one sequence",
              inputs_)
        .required = true;
    options.add("--size", "WxH", "The size of bare frames",
                [this](const std::string& text) { job_.described.size = parse_frame_size(text); });
    options.text("--format", "FOURCC", "Their Bayer format, such as BA10 or the packed pgAA",
                 job_.described.fourcc);
    options.integer("--stride", "Their bytes a line (default: unpadded, or as ISYS pads them)",
                    stride_, 1, IPU_ISP_MAX_STRIDE);
    options.add("--stages", "A,B",
                "Run only these of: defects, black-level, shading, white-balance, denoise, "
                "demosaic, ccm, gamma, tnr, sharpen, scale",
                [this](const std::string& text) { job_.stages = parse_isp_stages(text); });
    options.add("--params", "FILE", "Tuning, as JSON; see docs/isp.md",
                [this](const std::string& text) { job_.params = text; });
    declare_output(options, "--out", "A .nv12 gets every frame, and a .png or .jpg the last",
                   job_.outputs[0]);
    declare_output(options, "--out2", "The second output, likewise", job_.outputs[1]);
    options.add("--statistics", "DIR",
                "Gets histograms.bin, grid.bin, saturation.bin and focus.bin, of every frame",
                [this](const std::string& text) { job_.statistics = text; });
    options.integer("--threads", "How many (default: one for each processor); changes no bit",
                    job_.threads, 1, 256);
    options.flag("--reference", "Use the slow scalar reference; changes no bit", reference_);
  }

  int run() override {
    job_.inputs.assign(inputs_.begin(), inputs_.end());
    if (stride_ != 0) job_.described.stride = stride_;
    if (reference_) job_.kernels = IspKernels::reference;
    const IspJob::Output& second = job_.outputs[1];
    if (second.file.empty() && (second.size || second.crop)) {
      throw bad_input("--out2-size and --out2-crop need --out2 FILE");
    }
    const auto [frames, settings] = run_isp_job(job_);
    const ipu_isp_output& output = settings.bbps.outputs[0];
    log_info("processed {} frame{} to {}x{}: {}", frames, frames == 1 ? "" : "s", output.width,
             output.height, job_.outputs[0].file.string());
    if (!job_.statistics.empty()) {
      log_info("statistics of {}x{} blocks: {}", ipu_isp_grid_columns(&settings.lbff),
               ipu_isp_grid_rows(&settings.lbff), job_.statistics.string());
    }
    return 0;
  }

 private:
  static void declare_output(Options& options, const std::string& name, const std::string& help,
                             IspJob::Output& output) {
    Options::Option& file =
        options.add(name, "FILE", help, [&output](const std::string& text) { output.file = text; });
    file.required = name == "--out";
    file.writes = true;
    options.add(name + "-size", "WxH", "Scale it to this size",
                [&output](const std::string& text) { output.size = parse_frame_size(text); });
    options.add(name + "-crop", "WxH+X+Y", "Show only this part of the frame in it",
                [&output](const std::string& text) { output.crop = parse_rect(text); });
  }

  IspJob job_;
  std::vector<std::string> inputs_;
  uint32_t stride_ = 0;
  bool reference_ = false;
};

const Registration<IspCommand> isp_command("isp", "Run the ISP on files, without a guest");

}  // namespace
}  // namespace ipuemu
