#include "base/error.h"
#include "base/log.h"
#include "bench/target.h"

namespace ipuemu {
namespace {

bool all_targets_met = true;

}  // namespace

void judge_target(benchmark::State& state, bool met, const std::string& target) {
  state.SetLabel((met ? "met: " : "MISSED: ") + target);
  all_targets_met = all_targets_met && met;
}

}  // namespace ipuemu

int main(int argc, char** argv) {
  ipuemu::start_logging();
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  try {
    benchmark::RunSpecifiedBenchmarks();
  } catch (const ipuemu::Error& error) {
    ipuemu::log_error("{}", error.what());
    return static_cast<int>(error.status());
  }
  return ipuemu::all_targets_met ? 0 : 1;
}
