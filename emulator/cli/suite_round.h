#pragma once

// One pass over some scenarios, each in a worker.

#include <functional>

#include "cli/machine_arguments.h"
#include "testing/scenario/suite.h"

namespace ipuemu {

struct SuiteRound {
  MachineArguments machine;
  unsigned jobs = 1;
  bool keep_going = false;
  /// Gives each scenario a trace and a recording of its own: trace.json gives trace-NAME.json.
  bool names_files = false;
  std::string file_suffix{};  ///< Follows that name.

  /// Hands over each result as it comes, until `take` returns false.
  void run(const Suite& suite, const std::function<bool(ScenarioResult)>& take) const;
  /// The scenario's trace and recording, as far as they are asked for.
  std::vector<Path> files_of(const Scenario& scenario) const;

 private:
  std::string own_file(const Scenario& scenario, const std::string& given) const;
};

}  // namespace ipuemu
