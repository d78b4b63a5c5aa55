#pragma once

// What `test`, `sweep` and `merge` share.

#include "cli/machine_arguments.h"
#include "testing/scenario/runner.h"

namespace ipuemu {

/// The scenario's machine, with whatever the command line sets in its place. It fetches the kernel
/// and builds the drivers.
Testbed make_testbed(const Scenario& scenario, MachineArguments arguments);

/// A command line that runs this program with these words and the user's MACHINE options.
std::string repeat_command(std::vector<std::string> words, const MachineArguments& arguments);

struct ReportArguments {
  std::string folder;
  std::string junit;
  bool ktap = false;

  void declare(Options& options);
  /// Refuses a place that cannot be written to, before any work is done.
  void prepare() const;

  /// Prints text for people, which with --ktap leaves standard output to the KTAP.
  void print(std::string_view text) const;
  /// Prints the verdict's line, and a failure's explanation.
  void print_result(const ScenarioResult& result, const std::string& progress) const;
  void write(const SuiteResult& suite) const;
};

}  // namespace ipuemu
