#include "cli/suite_round.h"

#include <algorithm>

#include "base/input_files.h"
#include "cli/suite_arguments.h"
#include "testing/report/formats.h"
#include "testing/scenario/scenario_run.h"
#include "testing/scenario/workers.h"

namespace ipuemu {

std::string SuiteRound::own_file(const Scenario& scenario, const std::string& given) const {
  if (given.empty()) return given;
  std::string name = names_files ? "-" + scenario.name + scenario.variant : "";
  std::ranges::replace_if(name, [](char c) { return c == '/' || c == ' '; }, '-');
  Path file = given;
  return file.replace_filename(file.stem().string() + name + file_suffix +
                               file.extension().string());
}

std::vector<Path> SuiteRound::files_of(const Scenario& scenario) const {
  std::vector<Path> files{own_file(scenario, machine.trace), own_file(scenario, machine.recording)};
  std::erase(files, Path());
  return files;
}

void SuiteRound::run(const Suite& suite, const std::function<bool(ScenarioResult)>& take) const {
  for (const Scenario& scenario : suite) {
    for (const Path& file : files_of(scenario)) refuse_to_overwrite_input(file);
  }
  const auto work = [&](size_t task, const Worker::Emit& emit) {
    const Scenario& scenario = suite[task];
    MachineArguments arguments = machine;
    arguments.trace = own_file(scenario, machine.trace);
    arguments.recording = own_file(scenario, machine.recording);
    const Testbed testbed = make_testbed(scenario, arguments);
    const Clock::time_point start = Clock::now();
    ScenarioResult result = run_scenario(scenario, testbed, keep_going);
    result.seconds = seconds(Clock::now() - start);
    emit(json_report({result}));
  };
  run_workers(suite.size(), jobs, work, [&](size_t task, const Worker::Outcome& outcome) {
    ScenarioResult result =
        outcome.failure ? error_result(suite[task], *outcome.failure)
                        : parse_json_report(outcome.output, "a worker's result").scenarios.at(0);
    result.command = repeat_command({"test", suite[task].reference}, machine);
    return take(std::move(result));
  });
}

}  // namespace ipuemu
