#pragma once

// What `test`, `sweep` and `merge` share.

#include "base/space_reserve.h"
#include "cli/machine_arguments.h"
#include "testing/scenario/runner.h"

namespace ipuemu {

/// The scenario's machine, with whatever the command line sets in its place. It fetches the kernel
/// and builds the drivers.
Testbed make_testbed(const Scenario& scenario, MachineArguments arguments);

/// A command line that runs this program with these words and the user's MACHINE options.
std::string repeat_command(std::vector<std::string> words, const MachineArguments& arguments);

/// The results.json in an --out folder, or else the file itself.
Path results_file(const Path& place);

struct ReportArguments {
  std::string folder;
  std::string junit;
  bool ktap = false;

  void declare(Options& options);
  /// Refuses a place that cannot be written to, before any work is done. Removes an earlier
  /// run's reports, so that none is taken for this one's.
  void prepare() const;
  /// The same, whether or not `reading` throws. It names further inputs, which must not be removed.
  void prepare_after(const std::function<void()>& reading) const;
  /// Keeps room for the reports of this many results, should other files fill the disk.
  void reserve_space(size_t results);

  /// Prints text for people, which with --ktap leaves standard output to the KTAP.
  void print(std::string_view text) const;
  /// Prints the verdict's line, and a failure's explanation.
  void print_result(const ScenarioResult& result, const std::string& progress) const;
  /// Writes all that it can, and then throws if one could not be written.
  void write(const SuiteResult& suite, Shard shard = {});

 private:
  std::optional<SpaceReserve> reserve_;
};

}  // namespace ipuemu
