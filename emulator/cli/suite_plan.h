#pragma once

// Which scenarios `ipuemu test` runs, and on which boards.

#include "cli/machine_arguments.h"
#include "testing/scenario/suite.h"

namespace ipuemu {

struct SuitePlan {
  Suite scenarios;    ///< Those of the shard that can run, each with the board that it runs on.
  SuiteResult unfit;  ///< The others, as skipped.
  Provenance tested;
};

/// Builds the drivers, so that bad options and a failed build are one error and not one for each
/// scenario. Throws bad input if no shard has a scenario that can run.
SuitePlan plan_suite(const std::vector<std::string>& places, const std::vector<std::string>& tags,
                     Shard shard, const MachineArguments& machine);

}  // namespace ipuemu
