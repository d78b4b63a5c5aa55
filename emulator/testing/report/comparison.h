#pragma once

// Compares a scenario's result with a rerun's and with a baseline's.

#include <string>

#include "testing/report/results.h"

namespace ipuemu {

/// Takes another run of the same scenario into account, and returns how it differed; empty if it
/// did not. If only one of the two failed, or their frames differ, the result is flaky and has the
/// details of the run that failed.
std::string add_rerun(ScenarioResult& result, const ScenarioResult& rerun);

/// Sorts the problems into new, unchanged and fixed. Afterwards only new ones fail the scenario.
/// `title` says what the baseline is.
void compare(ScenarioResult& result, const SuiteResult& baseline, const std::string& title);

/// A few lines of plain text for a reply to the patch; empty unless there was a baseline.
std::string reply_text(const SuiteResult& suite);

}  // namespace ipuemu
