#include "image/isp_tool/isp_job.h"

#include <algorithm>
#include <cctype>

#include "base/error.h"
#include "base/interrupt.h"
#include "image/frame/nv12.h"
#include "image/frame/preview.h"
#include "image/isp_tool/params_file.h"

namespace ipuemu {
namespace {

constexpr int photograph_quality = 95;

enum class OutputKind { none, nv12, png, jpeg };

OutputKind kind_of(const Path& file) {
  if (file.empty()) return OutputKind::none;
  std::string extension = file.extension();
  std::ranges::transform(extension, extension.begin(), [](unsigned char letter) {
    return static_cast<char>(std::tolower(letter));
  });
  if (extension == ".nv12") return OutputKind::nv12;
  if (extension == ".png") return OutputKind::png;
  if (extension == ".jpg" || extension == ".jpeg") return OutputKind::jpeg;
  throw bad_input("cannot tell what to write to {}; end its name in .png, .jpg or .nv12",
                  file.string());
}

void refuse_overwriting(const IspJob& job, std::vector<Path> used) {
  for (const IspJob::Output& output : job.outputs) {
    if (output.file.empty()) continue;
    std::error_code error;
    const Path real = fs::weakly_canonical(fs::absolute(output.file), error);
    for (const Path& other : used) {
      if (real.empty() || fs::weakly_canonical(fs::absolute(other), error) != real) continue;
      throw bad_input("{} is already an input or the other output", output.file.string());
    }
    used.push_back(output.file);
  }
}

/// The command line outweighs the parameter file.
void apply_options(const IspJob& job, IspSettings& settings) {
  if (job.stages) settings.set_stages(*job.stages);
  for (size_t i = 0; i < job.outputs.size(); ++i) {
    const auto& [file, size, crop] = job.outputs[i];
    ipu_isp_output& output = settings.bbps.outputs[i];
    if (crop) output = {crop->width, crop->height, crop->width, *crop};
    if (size) output = {size->width, size->height, size->width, output.crop};
    if (file.empty()) {
      output = {};
    } else if (output.width == 0) {
      throw bad_input("{} needs a size; give --out2-size WxH", file.string());
    }
  }
}

/// Then a picture can come from LBFF's RGB, and keep the colour detail that NV12 halves.
bool passes_unchanged(const ipu_isp_bbps_params& params, const ipu_isp_output& output) {
  return (params.header.stages & (IPU_ISP_STAGE_TNR | IPU_ISP_STAGE_SHARPEN)) == 0 &&
         output.width == params.width && output.height == params.height &&
         (output.crop.width == 0 ||
          (output.crop.width == params.width && output.crop.height == params.height));
}

class JobRunner {
 public:
  explicit JobRunner(const IspJob& job)
      : job_(job), graph_({job.threads, job.kernels, !job.statistics.empty()}) {
    if (!job.params.empty()) params_.emplace(read_json_file(job.params));
    for (size_t i = 0; i < kinds_.size(); ++i) kinds_[i] = kind_of(job.outputs[i].file);
    for (size_t i = 0; i < kinds_.size(); ++i) {
      if (kinds_[i] != OutputKind::none) outputs_[i].emplace(job.outputs[i].file);
    }
    if (job.statistics.empty()) return;
    make_output_dir(job.statistics);
    constexpr std::array names{"histograms.bin", "focus.bin", "grid.bin", "saturation.bin"};
    for (size_t i = 0; i < names.size(); ++i) statistics_[i].emplace(job.statistics / names[i]);
  }

  void run(const Path& path) {
    const std::unique_ptr<RawInput> input = open_raw_input(path, job_.described);
    const IspSettings defaults = input->settings();
    while (const std::shared_ptr<TerminalMemory> raw = input->next_frame()) {
      throw_if_interrupted();
      settings_ = defaults;
      if (params_) params_->apply(frames_, *settings_);
      apply_options(job_, *settings_);
      graph_.set_rgb(wants_rgb(0) || wants_rgb(1));
      try {
        graph_.run(*settings_, raw);
      } catch (const IspError& error) {
        throw bad_input("the ISP refuses frame {} ({}): {}", frames_, path.string(), error.what());
      }
      keep_frame();
    }
  }

  IspJobResult finish() {
    for (size_t i = 0; i < kinds_.size(); ++i) {
      if (kinds_[i] == OutputKind::png) outputs_[i]->append(encode_png(picture(i)));
      if (kinds_[i] == OutputKind::jpeg) {
        outputs_[i]->append(encode_jpeg(picture(i), photograph_quality));
      }
    }
    for (std::optional<GrowingFile>& file : outputs_) {
      if (file) file->publish();
    }
    for (std::optional<GrowingFile>& file : statistics_) {
      if (file) file->publish();
    }
    return {frames_, *settings_};
  }

 private:
  bool wants_rgb(size_t output) const {
    return (kinds_[output] == OutputKind::png || kinds_[output] == OutputKind::jpeg) &&
           passes_unchanged(settings_->bbps, settings_->bbps.outputs[output]);
  }

  void keep_frame() {
    ++frames_;
    for (size_t i = 0; i < kinds_.size(); ++i) {
      if (kinds_[i] == OutputKind::nv12) outputs_[i]->append(graph_.outputs[i]->bytes);
    }
    const std::array measured{graph_.histograms, graph_.focus, graph_.grid, graph_.saturation};
    for (size_t i = 0; i < measured.size(); ++i) {
      if (statistics_[i]) statistics_[i]->append(measured[i]->bytes);
    }
  }

  RgbImage picture(size_t index) const {
    const ipu_isp_output& output = settings_->bbps.outputs[index];
    if (wants_rgb(index)) return {output.width, output.height, graph_.rgb->bytes};
    return nv12_to_rgb(graph_.outputs[index]->bytes, output,
                       static_cast<ipu_isp_encoding>(settings_->lbff.encoding));
  }

  const IspJob& job_;
  HostGraph graph_;
  std::optional<IspParamsFile> params_;
  std::optional<IspSettings> settings_;
  std::array<OutputKind, IPU_ISP_OUTPUTS> kinds_{};
  std::array<std::optional<GrowingFile>, IPU_ISP_OUTPUTS> outputs_;
  std::array<std::optional<GrowingFile>, 4> statistics_;
  size_t frames_ = 0;
};

}  // namespace

IspJobResult run_isp_job(const IspJob& job) {
  std::vector<Path> files;
  for (const Path& input : job.inputs) {
    std::ranges::copy(raw_files(input), std::back_inserter(files));
  }
  if (files.empty() || job.outputs[0].file.empty()) throw bad_input("name an input and --out FILE");
  refuse_overwriting(job, files);
  JobRunner runner(job);
  for (const Path& file : files) runner.run(file);
  return runner.finish();
}

}  // namespace ipuemu
