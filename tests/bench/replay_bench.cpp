// A replay against the run that it repeats. The run only dequeues its frames, and saves none.

#include "base/error.h"
#include "base/private_dir.h"
#include "bench/target.h"
#include "bench/timing.h"
#include "cache/modules/guest_kernel.h"
#include "camera/scene/stage.h"
#include "machine/server/device_server.h"
#include "vm/session/session.h"

namespace ipuemu {
namespace {

void replay_against_run(benchmark::State& state) {
  setenv("IPUEMU_ACCEL", "tcg", 0);
  const PrivateDir folder;
  const Path file = folder / "run.rec";
  double run = 0;
  double replay = 0;
  while (state.KeepRunning()) {
    const Clock::time_point start = Clock::now();
    {
      const MachineOptions machine{
          .board = load_board("ptl"), .stage = std::make_shared<Stage>(), .recording = file};
      GuestOptions guest;
      prepare_kernel({}, machine.board, guest);
      Session session(machine, guest);
      session.boot();
      const JobResult job = session.capture({.width = static_cast<uint32_t>(state.range(0)),
                                             .height = static_cast<uint32_t>(state.range(1)),
                                             .frames = 100});
      if (job.frames.size() != 100)
        throw failure("the guest captured {} frames", job.frames.size());
    }
    run = seconds_since(start);
    replay = time_ipuemu({"replay", file});
  }
  state.counters["run_s"] = run;
  state.counters["replay_s"] = replay;
  state.counters["ratio"] = run / replay;
  state.counters["file_MB"] = static_cast<double>(fs::file_size(file)) / 1e6;
  judge_target(state, run >= 5 * replay, "100 frames replay identically, 5 times as fast");
}

BENCHMARK(replay_against_run)
    ->Args({2104, 1560})
    ->Args({4208, 3120})
    ->Iterations(1)
    ->Unit(benchmark::kSecond);

}  // namespace
}  // namespace ipuemu
