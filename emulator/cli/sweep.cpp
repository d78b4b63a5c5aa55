#include "testing/scenario/sweep.h"

#include <algorithm>

#include "base/numbers.h"
#include "base/text.h"
#include "cache/modules/changes.h"
#include "cli/suite_arguments.h"
#include "testing/report/formats.h"
#include "testing/report/tested.h"
#include "testing/scenario/scenario_run.h"
#include "testing/scenario/suite.h"
#include "testing/scenario/workers.h"

namespace ipuemu {
namespace {

class SweepCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    options.text("workload", "SCENARIO", "The steps to disturb (default: lifecycle/workload)",
                 workload_);
    options.list("--only", "FAULT", "Sweep this fault; '*' stands for anything, as in 'csi2.*'",
                 only_);
    options.list("--step", "NUMBER", "Fire only in this step of the workload", sweep_.steps);
    options.integer("--points",
                    "Fire at up to N of a fault's chances in each step (default: the first)",
                    sweep_.points, 1, 1000);
    options.add("--nth", "N", "Fire at the Nth chance alone", [this](const std::string& text) {
      sweep_.nth = parse_integer(text, 1, UINT32_MAX);
    });
    options.integer("--jobs", "Guests at a time (default: one for each processor)", jobs_, 1, 256);
    reports_.declare(options);
    machine_.declare(options);
  }

  int run() override {
    if (!machine_.recording.empty()) {
      throw bad_input(
          "a sweep boots many guests, and --record takes one; use `ipuemu test --fault`");
    }
    reports_.prepare_after([&] { find_scenarios({workload_}, machine_.board); });
    const Scenario workload = load_workload();
    const std::vector<std::string> faults = chosen_faults();
    const Testbed testbed = make_testbed(workload, machine_);
    if (const std::string why = why_unfit(workload, testbed.machine.board, testbed.guest);
        !why.empty()) {
      throw bad_input("{} cannot be the workload: {}", workload.name, why);
    }
    const size_t parts = machine_.trace.empty() ? std::min<size_t>(jobs_, faults.size()) : 1;
    reports_.print(describe(testbed.guest.tested, false));
    reports_.reserve_space(faults.size());
    reports_.print(fmt::format("sweeping {} faults over {}\n", faults.size(), workload.name));

    SuiteResult results;
    std::optional<std::string> broken;
    const auto keep = [&](size_t /*part*/, const Worker::Outcome& outcome) {
      for (const std::string& line : split(outcome.output, '\n')) {
        results.push_back(parse_json_report(line, "a worker's result").scenarios.at(0));
      }
      if (outcome.failure) broken = outcome.failure;
      return true;
    };
    const auto work = [&](size_t part, const Worker::Emit& emit) {
      for (size_t i = part; i < faults.size(); i += parts) sweep_.faults.push_back(faults[i]);
      run_in_worker(workload, testbed, emit);
    };
    try {
      run_workers(parts, jobs_, work, keep, keep);
    } catch (const Interrupted&) {
      results.push_back(error_result(workload, "the sweep was cut short"));
      reports_.write(results);
      throw;
    }
    require_changes_bound(results, true);
    std::ranges::sort(results, {}, &ScenarioResult::name);
    summarise(results, broken ? std::vector<std::string>{} : faults);
    if (broken) results.push_back(error_result(workload, "the sweep is incomplete: " + *broken));
    reports_.write(results);
    if (broken) throw failure("the sweep is incomplete: {}", *broken);
    return to_number(exit_status(results));
  }

 private:
  Scenario load_workload() {
    Suite found = find_scenarios({workload_}, machine_.board);
    if (found.size() == 1 && machine_.board.empty()) {
      const Board& own = found.front().machine.board;
      if (!uses_changes(own, machine_.guest_options(own))) {
        machine_.choose_board();
        found = find_scenarios({workload_}, machine_.board);
      }
    }
    if (found.size() != 1)
      throw bad_input("a workload is one scenario, and {} holds {}", workload_, found.size());
    const Scenario& workload = found.front();
    check_names(workload, machine_catalog());
    std::vector<std::string> numbers;
    for (const Step& step : workload.steps) {
      numbers.push_back(step.number);
      const bool before_boot = numbers.size() == 1 && !step.as<action::Boot>();
      if (before_boot || step.as<action::Inject>()) {
        throw bad_input("{}: a workload begins with the boot and injects no fault", step.where);
      }
    }
    for (const std::string& number : sweep_.steps) index_of_name("step", number, numbers);
    if (!machine_.faults.empty())
      throw bad_input("a sweep injects its own faults; choose them with --only");
    return workload;
  }

  std::vector<std::string> chosen_faults() const {
    std::vector<std::string> all = names_of(machine_catalog().faults);
    if (only_.empty()) return all;
    // The brackets tie a pattern to both ends of a name.
    const auto matches = [](const std::string& pattern, const std::string& name) {
      return Pattern{"<" + pattern + ">"}.found_in("<" + name + ">");
    };
    for (const std::string& pattern : only_) {
      if (std::ranges::none_of(all,
                               [&](const std::string& name) { return matches(pattern, name); })) {
        throw bad_input("{}", unknown_name("fault", pattern, all));
      }
    }
    std::erase_if(all, [&](const std::string& name) {
      return std::ranges::none_of(
          only_, [&](const std::string& pattern) { return matches(pattern, name); });
    });
    return all;
  }

  void run_in_worker(const Scenario& workload, const Testbed& testbed,
                     const Worker::Emit& emit) const {
    sweep(workload, testbed, sweep_, [&](const Trial& trial, ScenarioResult result) {
      std::vector<std::string> words{"sweep",  workload.reference,
                                     "--only", trial.fault,
                                     "--step", workload.steps[trial.step].number};
      if (trial.nth > 1) words.insert(words.end(), {"--nth", std::to_string(trial.nth)});
      result.command = repeat_command(words, machine_);
      reports_.print_result(result, "");
      emit(json_report({result}));
    });
  }

  void summarise(const SuiteResult& results, std::vector<std::string> unreached) const {
    std::string text;
    for (const ScenarioResult& result : results) {
      if (result.verdict == Verdict::skipped) continue;
      std::erase(unreached, result.name.substr(0, result.name.find(' ')));
      if (result.verdict != Verdict::passed)
        text += fmt::format("  {}: {}\n", result.name, headline(result));
    }
    if (!text.empty()) text = "the driver did not come through:\n" + text;
    if (!unreached.empty())
      text += fmt::format("never reached by the workload: {}\n", join(unreached, ", "));
    reports_.print(fmt::format("{}{} trials: {}\n", text, results.size(), tally(results)));
  }

  std::string workload_ = "lifecycle/workload";
  std::vector<std::string> only_;
  SweepOptions sweep_;
  unsigned jobs_ = processor_count();
  ReportArguments reports_;
  MachineArguments machine_;
};

const Registration<SweepCommand> sweep_command("sweep",
                                               "Fire each fault at each step of a workload");

}  // namespace
}  // namespace ipuemu
