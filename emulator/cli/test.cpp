#include <algorithm>
#include <list>

#include "base/log.h"
#include "cli/suite_arguments.h"
#include "machine/board/platform.h"
#include "testing/report/formats.h"
#include "testing/scenario/suite.h"
#include "testing/scenario/workers.h"

namespace ipuemu {
namespace {

/// Keeps every processor busy for as long as it lives.
std::list<Worker> load_processors() {
  std::list<Worker> workers;
  for (unsigned i = 0; i < processor_count(); ++i) {
    workers.emplace_back([](const Worker::Emit&) {
      for (const volatile bool spin = true; spin;) {
      }
    });
  }
  return workers;
}

class TestCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    options.list("scenarios", "SCENARIO|DIR",
                 "Files, folders or built-in names (default: every built-in scenario)", places_);
    options.list("--tag", "T", "Run only the scenarios with this tag, such as smoke", tags_);
    options.integer("--jobs", "Scenarios at a time (default: one for each processor)", jobs_, 1,
                    256);
    options.add("--shard", "I/N", "Run the Ith of N parts of about equal duration",
                [this](const std::string& text) { shard_ = parse_shard(text); });
    options.flag("--fail-fast", "Stop at the first scenario that fails", fail_fast_);
    options.flag("--keep-going", "Go on with a scenario's steps after one has failed", keep_going_);
    options.integer("--rounds",
                    "Run everything N times, every second time with all processors loaded, and "
                    "compare verdicts and frame hashes",
                    rounds_, 1, 1000);
    reports_.declare(options);
    machine_.declare(options);
  }

  int run() override {
    suite_ = take_shard(with_tags(find_scenarios(places_, machine_.board), tags_), shard_);
    for (const Scenario& scenario : suite_) check_names(scenario, machine_catalog());
    reports_.prepare();
    // Bad options and a driver that does not build are one error, not one for each scenario.
    MachineArguments trial = machine_;
    trial.debug_firmware = trial.debug_firmware && trial.firmware.empty();
    trial.guest_options(trial.machine_options().board);

    SuiteResult results = run_round();
    const bool steady = compare_further_rounds(results);
    reports_.write(results);
    return to_number(steady ? exit_status(results) : ExitStatus::scenario_failed);
  }

 private:
  /// With several scenarios, each has files of its own: trace.json gives trace-NAME.json.
  std::string own_file(const Scenario& scenario, const std::string& given) const {
    if (given.empty() || suite_.size() == 1) return given;
    std::string name = scenario.name;
    std::ranges::replace(name, '/', '-');
    Path file = given;
    return file.replace_filename(
        fmt::format("{}-{}{}", file.stem().string(), name, file.extension().string()));
  }

  /// Why the command line rules the scenario out before anything is built; empty if it does not.
  std::string why_left_out(const Scenario& scenario) const {
    const Board& own = scenario.machine.board;
    const Board chosen = load_board(machine_.board.empty() ? "ptl" : machine_.board);
    if (!machine_.board.empty())
      return why_unfit(scenario, scenario.machine.board_stands_in ? own : chosen);
    // Without --board, patches are for the default board's driver.
    const bool fits =
        machine_.patches.empty() || platform_of(own).generation == platform_of(chosen).generation;
    return fits ? "" : fmt::format("--patch is for the {} driver", platform_of(chosen).generation);
  }

  void run_in_worker(const Scenario& scenario, const Worker::Emit& emit) const {
    if (std::string why = why_left_out(scenario); !why.empty()) {
      ScenarioResult skipped = blank_result(scenario);
      skipped.why_skipped = std::move(why);
      return emit(json_report({skipped}));
    }
    MachineArguments arguments = machine_;
    arguments.trace = own_file(scenario, machine_.trace);
    arguments.recording = own_file(scenario, machine_.recording);
    const Testbed testbed = make_testbed(scenario, arguments);
    const Clock::time_point start = Clock::now();
    ScenarioResult result = run_scenario(scenario, testbed, keep_going_);
    result.seconds = seconds(Clock::now() - start);
    emit(json_report({result}));
  }

  SuiteResult run_round() const {
    const Clock::time_point start = Clock::now();
    SuiteResult results;
    for (const Scenario& scenario : suite_) {
      results.push_back(blank_result(scenario));
      results.back().why_skipped = "an earlier scenario failed";
    }
    reports_.print(fmt::format("running {} scenario{}, {} at a time\n", suite_.size(),
                               suite_.size() == 1 ? "" : "s",
                               std::min<size_t>(jobs_, suite_.size())));
    size_t ended = 0;
    run_workers(
        suite_.size(), jobs_,
        [&](size_t task, const Worker::Emit& emit) { run_in_worker(suite_[task], emit); },
        [&](size_t task, const Worker::Outcome& outcome) {
          ScenarioResult& result = results[task];
          if (outcome.failure) {
            result = blank_result(suite_[task]);
            result.problems = {{ProblemKind::emulator, *outcome.failure}};
            result.verdict = Verdict::error;
          } else {
            result = parse_json_report(outcome.output, "a worker's result").at(0);
          }
          result.command = repeat_command({"test", suite_[task].reference}, machine_);
          reports_.print_result(result, fmt::format("[{}/{}] ", ++ended, suite_.size()));
          return !(fail_fast_ && result.is_failure());
        });
    std::ranges::sort(results, {}, &ScenarioResult::name);
    for (const ScenarioResult& result : results) {
      if (result.is_failure() && results.size() > 1) {
        reports_.print(
            fmt::format("{} {}: {}\n", name_of(result.verdict), result.name, headline(result)));
      }
    }
    reports_.print(fmt::format("{} in {:.0f} s\n", tally(results), seconds(Clock::now() - start)));
    return results;
  }

  /// Whether every round agrees with the first. If one does not, `results` becomes that round's.
  bool compare_further_rounds(SuiteResult& results) const {
    const SuiteResult first = results;
    unsigned differing = 0;
    for (unsigned round = 2; round <= rounds_ && !(fail_fast_ && differing > 0); ++round) {
      const bool loaded = round % 2 == 0;
      reports_.print(
          fmt::format("round {} of {}{}\n", round, rounds_, loaded ? ", processors loaded" : ""));
      const std::list<Worker> load = loaded ? load_processors() : std::list<Worker>{};
      SuiteResult again = run_round();
      const std::vector<std::string> lines = differences(first, again);
      for (const std::string& line : lines) reports_.print("differs from round 1: " + line + "\n");
      if (!lines.empty() && differing++ == 0) results = std::move(again);
    }
    if (differing > 0) {
      reports_.print(fmt::format("{} of {} rounds differ from the first\n", differing, rounds_));
    } else if (rounds_ > 1) {
      size_t frames = 0;
      for (const ScenarioResult& result : first) {
        for (const StepResult& step : result.steps)
          frames += step.reproducible ? step.frames.size() : 0;
      }
      reports_.print(fmt::format("all {} rounds gave the same {} verdicts and {} frame hashes\n",
                                 rounds_, first.size(), frames));
    }
    return differing == 0;
  }

  std::vector<std::string> places_;
  std::vector<std::string> tags_;
  unsigned jobs_ = processor_count();
  Shard shard_;
  bool fail_fast_ = false;
  bool keep_going_ = false;
  unsigned rounds_ = 1;
  ReportArguments reports_;
  MachineArguments machine_;
  Suite suite_;
};

const Registration<TestCommand> test_command("test", "Run scenarios against a driver");

}  // namespace
}  // namespace ipuemu
