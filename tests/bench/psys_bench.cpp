// The ISP behind the whole guest stack.

#include <fmt/core.h>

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
  const bool met =
      run.status == 0 && run.output.ends_with("300 frames, 0 dropped, 0 failed tasks\n");
  if (!met) fmt::print(stderr, "{}{}", run.output, run.errors);
  judge_target(state, met, "300 frames of 1080p at the sensor's 30 fps, none dropped");
}

BENCHMARK(psys_1080p_in_realtime)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace ipuemu
