#pragma once

// Fires each fault at each step of a workload, and finds where the driver does not come through.

#include <functional>

#include "testing/scenario/runner.h"

namespace ipuemu {

struct SweepOptions {
  std::vector<std::string> faults;
  std::vector<std::string> steps;  ///< The steps' numbers; empty for all.
  /// At how many of a fault's chances within one step it is fired, from the first to the last.
  unsigned points = 1;
  std::optional<uint64_t> nth;  ///< Fires at this chance alone.
};

/// One fault at one moment.
struct Trial {
  std::string fault;
  size_t step = 0;  ///< An index into the workload's steps.
  uint64_t nth = 1;
};

/// Up to `points` of the numbers 1 to `chances`, evenly spread from the first to the last.
std::vector<uint64_t> spread_points(uint64_t chances, unsigned points);

/// The steps around `step`, first and one past the last, that begin and end with every driver
/// bound and no capture running. A trial needs no more of the workload than these.
std::pair<size_t, size_t> segment_around(const std::vector<Step>& steps, size_t step);

/// Reports each trial as it ends: passed if the driver recovered, skipped if the fault did not
/// fire. A guest is used again for as long as it proves healthy; a failure that a fresh one does
/// not repeat is flaky. Throws if the workload does not pass without faults.
void sweep(const Scenario& workload, const Testbed& testbed, const SweepOptions& options,
           const std::function<void(const Trial&, ScenarioResult)>& report);

}  // namespace ipuemu
