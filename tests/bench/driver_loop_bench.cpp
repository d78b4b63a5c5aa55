// A capture after a one-line edit of the driver, against a capture with the stock driver.

#include "base/private_dir.h"
#include "bench/target.h"
#include "bench/timing.h"

namespace ipuemu {
namespace {

void capture_after_edit(benchmark::State& state) {
  const PrivateDir dir;
  const Arguments stock{"capture", "-q", "--out", dir / "out"};
  const Arguments edited{"capture", "-q", "--out", dir / "out", "--driver", dir / "driver"};
  // No build of this text can be in the cache.
  const auto edit = [&, file = dir / "driver/ipu7-isys-video.c"] {
    write_file(file, read_file(file) + "MODULE_INFO(edit, \"" +
                         std::to_string(Clock::now().time_since_epoch().count()) + "\");\n");
  };
  time_ipuemu({"driver", "checkout", dir / "driver"});
  edit();
  time_ipuemu(edited);

  double stock_seconds = 0;
  double edited_seconds = 0;
  for ([[maybe_unused]] const auto iteration : state) {
    stock_seconds += time_ipuemu(stock);
    edit();
    const double seconds = time_ipuemu(edited);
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
