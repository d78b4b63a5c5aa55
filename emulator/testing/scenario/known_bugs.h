#pragma once

// Explains problems by the bugs that a profile or a scenario knows, and gives the verdict.

#include "testing/scenario/judge.h"

namespace ipuemu {

/// The bugs that the scenario exists to show.
std::vector<KnownBug> bugs_expected(const Scenario& scenario, const DriverProfile& profile);

/// Marks those of a step's problems that the profile tolerates there, given the faults that fired.
void tolerate(Problems& problems, const Scenario& scenario, const DriverProfile& profile,
              const std::vector<std::string>& fired);

/// Whether the problem could belong to one of the bugs, so that the scenario can go on.
bool may_be_known(const Problem& problem, const std::vector<KnownBug>& bugs);

/// Gives the problems the expected bugs that explain them, and the result its verdict. A bug that
/// was only tolerated leaves a pass a pass.
void conclude(ScenarioResult& result, const std::vector<KnownBug>& expected, bool ran_to_end);

}  // namespace ipuemu
