// A capture after a one-line edit of the driver, against a capture with the stock driver.

#include "base/paths.h"
#include "base/private_dir.h"
#include "base/process.h"
#include "bench/target.h"

namespace ipuemu {
namespace {

double seconds_to_run(Arguments arguments) {
  arguments.insert(arguments.begin(), program_path().parent_path() / "ipuemu");
  const Clock::time_point start = Clock::now();
  run_checked({arguments});
  return std::chrono::duration<double>(Clock::now() - start).count();
}

void capture_after_edit(benchmark::State& state) {
  const PrivateDir dir;
  const Arguments stock{"capture", "--out", dir / "out"};
  const Arguments edited{"capture", "--out", dir / "out", "--driver", dir / "driver"};
  // No build of this text can be in the cache.
  const auto edit = [&, file = dir / "driver/ipu7-isys-video.c"] {
    write_file(file, read_file(file) + "MODULE_INFO(edit, \"" +
                         std::to_string(Clock::now().time_since_epoch().count()) + "\");\n");
  };
  seconds_to_run({"driver", "checkout", dir / "driver"});
  edit();
  seconds_to_run(edited);

  double stock_seconds = 0;
  double edited_seconds = 0;
  for ([[maybe_unused]] const auto iteration : state) {
    stock_seconds += seconds_to_run(stock);
    edit();
    const double seconds = seconds_to_run(edited);
    state.SetIterationTime(seconds);
    edited_seconds += seconds;
  }
  state.counters["stock_s"] = {stock_seconds, benchmark::Counter::kAvgIterations};
  state.counters["ratio"] = edited_seconds / stock_seconds;
  judge_target(state, edited_seconds <= 2 * stock_seconds, "at most twice the stock driver's time");
}

BENCHMARK(capture_after_edit)->Iterations(3)->UseManualTime()->Unit(benchmark::kSecond);

}  // namespace
}  // namespace ipuemu
