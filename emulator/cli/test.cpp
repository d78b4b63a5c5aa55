#include <algorithm>
#include <list>
#include <set>

#include "base/input_files.h"
#include "cli/suite_arguments.h"
#include "cli/suite_plan.h"
#include "cli/suite_round.h"
#include "testing/report/comparison.h"
#include "testing/report/formats.h"
#include "testing/report/tested.h"
#include "testing/scenario/scenario_run.h"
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

/// Other words after --baseline are scenarios.
bool names_results(const std::string& word) {
  std::error_code ignored;
  if (fs::is_directory(word, ignored)) return fs::exists(Path(word) / "results.json", ignored);
  if (!fs::is_regular_file(word, ignored)) return Path(word).filename() == "results.json";
  const std::string text = read_file(word);
  return text.find("\"scenarios\"") != std::string::npos &&
         text.find("\"verdict\"") != std::string::npos;
}

ScenarioResult& named(SuiteResult& results, const std::string& name) {
  return *std::ranges::find(results, name, &ScenarioResult::name);
}

class TestCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    options.list("scenarios", "SCENARIO|DIR",
                 "Files, folders or built-in names (default: every built-in scenario)", places_);
    options.list("--tag", "T", "Run only the scenarios with this tag, such as smoke", tags_);
    options.integer("--jobs", "Scenarios at a time (default: one for each processor)", round_.jobs,
                    1, 256);
    options.add("--shard", "I/N", "Run the Ith of N parts of about equal duration",
                [this](const std::string& text) { shard_ = parse_shard(text); });
    options
        .add("--baseline", "RESULTS",
             "Fail only on problems that the unpatched driver, or an earlier run, does not have",
             [this](const std::string& text) { baseline_place_ = text; })
        .optional_value = names_results;
    options.flag("--list", "Only check the scenarios and the options, and list what would run",
                 list_);
    options.flag("--fail-fast", "Stop at the first scenario that fails", fail_fast_);
    options.flag("--keep-going", "Go on with a scenario's steps after one has failed",
                 round_.keep_going);
    options.integer("--rounds",
                    "Run everything N times, every second time with all processors loaded, and "
                    "compare verdicts and frame hashes",
                    rounds_, 1, 1000);
    reports_.declare(options);
    round_.machine.declare(options);
  }

  int run() override {
    if (baseline_place_ && !baseline_place_->empty()) protect_input(results_file(*baseline_place_));
    if (!list_) reports_.prepare_after([&] { find_scenarios(places_, round_.machine.board); });
    choose_baseline();
    plan_ = plan_suite(places_, tags_, shard_, round_.machine);
    round_.names_files = plan_.scenarios.size() + plan_.unfit.size() > 1;
    reports_.print(describe(plan_.tested, false));
    if (list_) return list();

    reports_.reserve_space(plan_.scenarios.size());
    results_ = plan_.unfit;
    for (const Scenario& scenario : plan_.scenarios)
      results_.push_back(
          error_result(scenario, "the run was cut short before this scenario ended"));
    std::ranges::sort(results_, {}, &ScenarioResult::name);
    try {
      run_and_judge();
    } catch (...) {
      reports_.write(results_, shard_);
      throw;
    }
    reports_.write(results_, shard_);
    if (const std::string reply = reply_text(results_); !reply.empty())
      reports_.print("\n" + reply);
    return to_number(exit_status(results_));
  }

 private:
  int list() const {
    for (const Scenario& scenario : plan_.scenarios) {
      reports_.print(fmt::format("{}{}: {} steps on {}\n", scenario.name, scenario.variant,
                                 scenario.steps.size(), scenario.machine.board.chip));
    }
    for (const ScenarioResult& result : plan_.unfit)
      reports_.print(fmt::format("{}: not run, as {}\n", result.name, result.why_skipped));
    return 0;
  }

  void choose_baseline() {
    if (!baseline_place_) return;
    if (!baseline_place_->empty()) {
      const Path file = results_file(*baseline_place_);
      baseline_ = parse_json_report(read_file(file), file).scenarios;
      const std::string kernel = tested_in(baseline_).kernel;
      baseline_title_ = kernel.empty() ? "earlier results" : "earlier results on Linux " + kernel;
      return;
    }
    MachineArguments& machine = baseline_round_.emplace(without_files()).machine;
    if (machine.patches.empty() && machine.drivers.empty()) {
      throw bad_input(
          "--baseline needs --patch or --driver to leave out, or earlier results to read");
    }
    baseline_title_ = machine.patches.empty() ? "the kernel's own modules" : "the unpatched driver";
    if (std::exchange(machine.patches, {}).empty()) {
      machine.drivers.clear();
      machine.make_variables.clear();
    }
  }

  SuiteRound without_files() const {
    SuiteRound round = round_;
    round.machine.trace = round.machine.recording = "";
    return round;
  }

  void run_and_judge() {
    const Clock::time_point start = Clock::now();
    if (baseline_round_) run_baseline();
    run_first_round();
    if (baseline_place_) confirm_changes();
    if (rounds_ > 1) run_further_rounds();
    if (baseline_place_) {
      for (ScenarioResult& result : results_) result = compared(result);
    }
    require_changes_bound(results_, probe_may_fail());
    for (const ScenarioResult& result : results_) {
      const bool was_shown = results_.size() == 1 && result.verdict == Verdict::failed;
      if (!result.is_failure() || was_shown) continue;
      reports_.print(
          fmt::format("{} {}: {}\n", name_of(result.verdict), result.name, headline(result)));
    }
    for (const std::string& module : unbound_changes(tested_in(results_)))
      reports_.print(fmt::format("note: {} is changed, but never bound a device\n", module));
    reports_.print(fmt::format("{} in {:.0f} s\n", tally(results_), seconds(Clock::now() - start)));
  }

  bool probe_may_fail() const {
    const MachineArguments& machine = round_.machine;
    return !machine.faults.empty() || machine.guest.hide_firmware ||
           std::ranges::all_of(plan_.scenarios, [](const Scenario& scenario) {
             return scenario.machine.hide_firmware || scenario.steps.front().as<action::Inject>();
           });
  }

  ScenarioResult compared(ScenarioResult result) const {
    if (baseline_place_) compare(result, baseline_, baseline_title_);
    return result;
  }

  void run_baseline() {
    reports_.print(fmt::format("running the baseline, {}\n", baseline_title_));
    baseline_round_->run(plan_.scenarios, [&](ScenarioResult result) {
      reports_.print(fmt::format("[{}/{}] {:9} {} in the baseline\n", baseline_.size() + 1,
                                 plan_.scenarios.size(), name_of(result.verdict), result.name));
      baseline_.push_back(std::move(result));
      return true;
    });
  }

  void run_first_round() {
    const size_t count = results_.size();
    reports_.print(fmt::format("running {} scenario{}, {} at a time\n", count,
                               count == 1 ? "" : "s", std::min<size_t>(round_.jobs, count)));
    size_t ended = 0;
    const auto show = [&](const ScenarioResult& result) {
      reports_.print_result(result, fmt::format("[{}/{}] ", ++ended, count));
      return !(fail_fast_ && result.is_failure());
    };
    for (const ScenarioResult& result : plan_.unfit) show(result);
    round_.run(plan_.scenarios, [&](const ScenarioResult& result) {
      named(results_, result.name) = result;
      return show(compared(result));
    });
    for (ScenarioResult& result : results_) {
      if (result.verdict != Verdict::error || !result.command.empty()) continue;
      result.problems.clear();
      result.verdict = Verdict::skipped;
      result.why_skipped = "an earlier scenario failed";
    }
  }

  /// A new or a fixed problem is news, so it must show twice.
  void confirm_changes() {
    Suite worse;
    Suite better;
    for (const Scenario& scenario : plan_.scenarios) {
      const ScenarioResult result = compared(named(results_, blank_result(scenario).name));
      if (result.verdict == Verdict::failed) worse.push_back(scenario);
      if (baseline_round_ && !result.fixed_problems.empty()) better.push_back(scenario);
    }
    const auto rerun = [&](const SuiteRound& round, const Suite& suite, SuiteResult& results,
                           const char* where) {
      round.run(suite, [&](const ScenarioResult& again) {
        const std::string difference = add_rerun(named(results, again.name), again);
        reports_.print(fmt::format("ran {} again{}: {}\n", again.name, where,
                                   difference.empty() ? "the same" : difference));
        return true;
      });
    };
    rerun(without_files(), worse, results_, "");
    if (baseline_round_) rerun(*baseline_round_, better, baseline_, " in the baseline");
  }

  void run_further_rounds() {
    unsigned differing = 0;
    for (unsigned number = 2; number <= rounds_ && !(fail_fast_ && differing > 0); ++number)
      differing += agrees_in_round(number) ? 0 : 1;
    if (differing > 0)
      return reports_.print(
          fmt::format("{} of {} rounds differ from the first\n", differing, rounds_));
    size_t frames = 0;
    for (const ScenarioResult& result : results_) {
      for (const StepResult& step : result.steps)
        frames += step.reproducible ? step.frames.size() : 0;
    }
    reports_.print(fmt::format("all {} rounds gave the same {} verdicts and {} frame hashes\n",
                               rounds_, plan_.scenarios.size(), frames));
  }

  bool agrees_in_round(unsigned number) {
    const bool loaded = number % 2 == 0;
    reports_.print(
        fmt::format("round {} of {}{}\n", number, rounds_, loaded ? ", processors loaded" : ""));
    const std::list<Worker> load = loaded ? load_processors() : std::list<Worker>{};
    SuiteRound round = round_;
    round.file_suffix = fmt::format("-round{}", number);
    std::set<std::string> differing;
    round.run(plan_.scenarios, [&](const ScenarioResult& again) {
      reports_.print_result(compared(again), "");
      const std::string difference = add_rerun(named(results_, again.name), again);
      if (difference.empty()) return true;
      reports_.print(fmt::format("differs from round 1: {}: {}\n", again.name, difference));
      differing.insert(again.name);
      return true;
    });
    for (const Scenario& scenario : plan_.scenarios) {
      for (const Path& file : round.files_of(scenario)) {
        if (differing.contains(blank_result(scenario).name)) {
          reports_.print(fmt::format("kept {}\n", file.string()));
        } else {
          fs::remove(file);
        }
      }
    }
    return differing.empty();
  }

  std::vector<std::string> places_;
  std::vector<std::string> tags_;
  Shard shard_;
  bool list_ = false;
  bool fail_fast_ = false;
  unsigned rounds_ = 1;
  std::optional<std::string> baseline_place_;  ///< Empty if the baseline is to be run.
  ReportArguments reports_;
  SuiteRound round_{{}, processor_count()};

  SuitePlan plan_;
  SuiteResult results_;
  std::optional<SuiteRound> baseline_round_;
  SuiteResult baseline_;
  std::string baseline_title_;
};

const Registration<TestCommand> test_command("test", "Run scenarios against a driver");

}  // namespace
}  // namespace ipuemu
