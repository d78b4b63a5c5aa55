// The ISP behind the whole guest stack.

#include "base/paths.h"
#include "bench/target.h"
#include "bench/timing.h"

namespace ipuemu {
namespace {

void psys_1080p_in_realtime(benchmark::State& state) {
  ProcessResult run;
  while (state.KeepRunning()) {
    run =
        run_process({{program_path().parent_path() / "ipuemu", "run", "--board", "lnl", "--pace",
                      "realtime", "--", "ipuemu-psys", "--window", "1920x1080", "--frames", "300"},
                     {"IPUEMU_ACCEL=tcg"}});
  }
  unsigned frames = 0;
  unsigned dropped = 0;
  const size_t last_line = run.output.rfind('\n', run.output.size() - 2) + 1;
  const bool ran = run.status == 0 && std::sscanf(&run.output[last_line], "%u frames, %u dropped",
                                                  &frames, &dropped) == 2;
  state.counters["frames"] = frames;
  state.counters["dropped"] = dropped;
  judge_target(state, ran && frames == 300 && dropped == 0,
               "300 frames of 1080p at the sensor's 30 fps, none dropped");
}

BENCHMARK(psys_1080p_in_realtime)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace ipuemu
