#pragma once

// One scenario from its boot to its verdict.

#include "testing/scenario/runner.h"

namespace ipuemu {

/// A result with what is known before the scenario runs.
ScenarioResult blank_result(const Scenario& scenario);
/// The result of a scenario that the emulator or the host kept from ending.
ScenarioResult error_result(const Scenario& scenario, const std::string& cause);

/// Why the scenario can show nothing on this board, driver and kernel; empty if it can.
std::string why_unfit(const Scenario& scenario, const Board& board, const GuestOptions& guest);

/// Stops after the first step that fails, unless `keep_going`.
ScenarioResult run_scenario(const Scenario& scenario, const Testbed& testbed, bool keep_going);

/// Turns each pass into an error if none of the user's modules bound in the whole run.
void require_changes_bound(SuiteResult& suite, bool probe_may_fail);

}  // namespace ipuemu
