#include "bench/timing.h"

#include "base/error.h"
#include "base/paths.h"
#include "base/text.h"

namespace ipuemu {

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

double time_ipuemu(Arguments arguments, const Path& file) {
  arguments.insert(arguments.begin(), program_path().parent_path() / "ipuemu");
  const Clock::time_point start = Clock::now();
  Process process({arguments});
  while (!process.wait_until(Clock::now() + Duration(10)) && !fs::exists(file)) continue;
  const double elapsed = seconds_since(start);
  if (process.wait() != 0) throw failure("{} failed", shell_join(arguments));
  return elapsed;
}

}  // namespace ipuemu
