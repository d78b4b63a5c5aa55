// The ISP against the same steps in OpenCV, on one thread. The contestants take turns, and each
// keeps its best CPU time, so that other work on the host changes the ratios little.

#include <opencv2/imgproc.hpp>

#include <cmath>
#include <ctime>

#include "bench/target.h"
#include "ipu/isp/host_graph.h"
#include "support/pictures.h"

namespace ipuemu {
namespace {

constexpr uint32_t short_pipeline = IPU_ISP_STAGE_BLACK_LEVEL | IPU_ISP_STAGE_WHITE_BALANCE |
                                    IPU_ISP_STAGE_DEMOSAIC | IPU_ISP_STAGE_CCM |
                                    IPU_ISP_STAGE_GAMMA;

class BestTime {
 public:
  template <class Work>
  void time(Work& work) {
    const double start = cpu_seconds();
    work.run();
    best_ = std::min(best_, cpu_seconds() - start);
  }
  double megapixels_per_second(const Mosaic& frame) const {
    return 1e-6 * frame.width * frame.height / best_;
  }

 private:
  static double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

  double best_ = INFINITY;
};

Mosaic chart_frame(uint32_t width, uint32_t height) {
  return TestCamera(width, height).shoot(Stage());
}

/// Both nodes, from the raw buffer to the NV12 one. With every stage, it also takes statistics.
class OurPipeline {
 public:
  OurPipeline(const Mosaic& frame, uint32_t stages)
      : settings({frame.width, frame.height, 2 * frame.width, IPU_ISP_GRBG, 10,
                  IPU_ISP_PACKING_WORDS, 0}),
        raw_(HostMemory::copy_of(std::span(frame.samples))),
        graph_({.statistics = stages == IPU_ISP_STAGES_ALL}) {
    settings.set_stages(stages);
    run();  // So that every timed frame has history.
  }

  void run() { graph_.run(settings, raw_); }
  cv::Mat nv12() const { return cv::Mat(graph_.outputs[0]->bytes); }

  IspSettings settings;

 private:
  std::shared_ptr<HostMemory> raw_;
  HostGraph graph_;
};

/// It gets the easier task: a bilinear demosaic, and gamma on 8 bits.
class OpenCvPipeline {
 public:
  OpenCvPipeline(Mosaic& frame, const ipu_isp_lbff_params& params)
      : raw_(static_cast<int>(frame.height), static_cast<int>(frame.width), CV_16U,
             frame.samples.data()),
        black_(params.black_level[0]),
        gamma_(1, 256, CV_8U) {
    cv::setNumThreads(1);
    // As part of the matrix, white balance costs it nothing.
    const std::array gains{params.gains[IPU_ISP_R], params.gains[IPU_ISP_GR],
                           params.gains[IPU_ISP_B]};
    const double scale = 255 / (params.white_level - black_) / 4096 / 4096;
    for (int i = 0; i < 9; ++i) {
      const int16_t entry = params.ccm[i / 3][i % 3];
      matrix_.val[i] = static_cast<float>(scale * entry * gains[i % 3]);
    }
    for (int code = 0; code < 256; ++code) {
      gamma_.at<uint8_t>(code) =
          cv::saturate_cast<uint8_t>(255 * (1.055 * std::pow(code / 255.0, 1 / 2.4) - 0.055));
    }
  }

  void run() {
    cv::subtract(raw_, black_, levels_);
    cv::cvtColor(levels_, sensed_, cv::COLOR_BayerGRBG2RGB);
    cv::transform(sensed_, linear_, matrix_);
    linear_.convertTo(bytes_, CV_8U);
    cv::LUT(bytes_, gamma_, bytes_);
    cv::cvtColor(bytes_, yuv_, cv::COLOR_RGB2YUV_I420);
    const int quads = raw_.rows * raw_.cols / 4;
    uint8_t* chroma = yuv_.ptr(raw_.rows);
    cv::merge(
        std::array{cv::Mat(1, quads, CV_8U, chroma), cv::Mat(1, quads, CV_8U, chroma + quads)},
        pairs_);
    pairs_.copyTo(cv::Mat(1, quads, CV_8UC2, chroma));
  }
  cv::Mat nv12() const { return yuv_.reshape(1, static_cast<int>(yuv_.total())); }

 private:
  cv::Mat raw_;
  double black_;
  cv::Matx33f matrix_;
  cv::Mat gamma_, levels_, sensed_, linear_, bytes_, yuv_, pairs_;
};

void isp_against_opencv(benchmark::State& state, uint32_t width, uint32_t height) {
  Mosaic frame = chart_frame(width, height);
  OurPipeline ours_short(frame, short_pipeline);
  OurPipeline ours_full(frame, IPU_ISP_STAGES_ALL);
  OpenCvPipeline theirs(frame, ours_short.settings.lbff);
  BestTime short_time;
  BestTime full_time;
  BestTime their_time;
  for ([[maybe_unused]] const auto iteration : state) {
    short_time.time(ours_short);
    their_time.time(theirs);
    full_time.time(ours_full);
  }
  const double theirs_speed = state.counters["opencv_Mpx/s"] =
      their_time.megapixels_per_second(frame);
  const double short_speed = state.counters["short_Mpx/s"] =
      short_time.megapixels_per_second(frame);
  const double full_speed = state.counters["full_Mpx/s"] = full_time.megapixels_per_second(frame);
  state.counters["short_ratio"] = short_speed / theirs_speed;
  state.counters["full_ratio"] = full_speed / theirs_speed;
  const bool same_picture = cv::PSNR(ours_short.nv12(), theirs.nv12()) > 35;
  judge_target(state, same_picture && short_speed >= 3 * theirs_speed && full_speed >= theirs_speed,
               "OpenCV's picture at 3 times its speed, and the full pipeline at its speed");
}

void isp_time_follows_pixels(benchmark::State& state) {
  const Mosaic small = chart_frame(1920, 1080);
  const Mosaic large = chart_frame(3840, 2160);
  OurPipeline on_small(small, IPU_ISP_STAGES_ALL);
  OurPipeline on_large(large, IPU_ISP_STAGES_ALL);
  BestTime small_time;
  BestTime large_time;
  for ([[maybe_unused]] const auto iteration : state) {
    small_time.time(on_small);
    large_time.time(on_large);
  }
  const double ratio = state.counters["4k_over_1080p"] =
      4 * small_time.megapixels_per_second(small) / large_time.megapixels_per_second(large);
  judge_target(state, ratio >= 3 && ratio <= 5, "4 times the pixels take 3 to 5 times as long");
}

void isp_with_two_scaled_outputs(benchmark::State& state) {
  const Mosaic frame = chart_frame(4208, 3120);
  OurPipeline ours(frame, IPU_ISP_STAGES_ALL);
  ours.settings.bbps.outputs[0] = {1920, 1080, 1920, {}};
  ours.settings.bbps.outputs[1] = {640, 480, 640, {}};
  BestTime best;
  for ([[maybe_unused]] const auto iteration : state) best.time(ours);
  state.counters["Mpx/s"] = best.megapixels_per_second(frame);
}

BENCHMARK_CAPTURE(isp_against_opencv, 1080p, 1920, 1080)
    ->Iterations(30)
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(isp_against_opencv, 4k, 3840, 2160)
    ->Iterations(12)
    ->Unit(benchmark::kMillisecond);
BENCHMARK(isp_time_follows_pixels)->Iterations(15)->Unit(benchmark::kMillisecond);
BENCHMARK(isp_with_two_scaled_outputs)->Iterations(8)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace ipuemu
