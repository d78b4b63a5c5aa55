// One core renders 4208x3120 frames with noise, shading and defects on.

#include <benchmark/benchmark.h>

#include <vector>

#include "camera/imaging/imager.h"

namespace ipuemu {
namespace {

void render_frames(benchmark::State& state, const char* scene, double focus_dioptres) {
  const Stage stage(built_in_scene(scene));
  PixelArray array;
  Readout readout;
  array.width = readout.width = 4208;
  array.height = readout.height = 3120;
  readout.exposure = 32ms;
  readout.line_time = 10us;
  readout.focus_dioptres = focus_dioptres;
  std::vector<uint16_t> frame(size_t{readout.width} * readout.height);
  for ([[maybe_unused]] const auto iteration : state) {
    const auto lines = expose(array, readout, stage, Seed{1});
    for (uint32_t y = 0; y < readout.height; ++y) {
      lines->render(y, std::span(frame).subspan(size_t{y} * readout.width, readout.width));
    }
    benchmark::DoNotOptimize(frame.data());
    readout.frame = FrameNumber{to_number(readout.frame) + 1};
    readout.scene_time += 33ms;
  }
  state.counters["pixels"] = {static_cast<double>(frame.size()),
                              benchmark::Counter::kIsIterationInvariantRate};
}

BENCHMARK_CAPTURE(render_frames, chart, "chart", 0)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(render_frames, defocused_chart, "chart", 3)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(render_frames, motion, "motion", 0)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(render_frames, resolution, "resolution", 0)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace ipuemu
