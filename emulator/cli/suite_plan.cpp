#include "cli/suite_plan.h"

#include <algorithm>
#include <map>

#include "cache/modules/changes.h"
#include "machine/board/platform.h"
#include "testing/report/tested.h"
#include "testing/scenario/scenario_run.h"

namespace ipuemu {
namespace {

class Planner {
 public:
  Planner(const std::vector<std::string>& places, const std::vector<std::string>& tags,
          const MachineArguments& machine)
      : places_(places), tags_(tags), machine_(machine) {}

  SuitePlan plan(Shard shard) {
    Suite suite = on_board(machine_.board);
    MachineArguments trial = machine_;
    trial.debug_firmware = trial.debug_firmware && trial.firmware.empty();
    trial.machine_options();
    if (machine_.board.empty()) follow_changes(suite);

    SuitePlan plan = sort_out(take_shard(suite, shard));
    if (plan.scenarios.empty()) {
      const SuitePlan whole = sort_out(suite);
      if (whole.scenarios.empty()) require_some_run(whole.unfit);
    }
    return plan;
  }

 private:
  /// The scenarios as `--board` makes them; on their own boards if the name is empty.
  Suite on_board(const std::string& name) const {
    Suite suite = with_tags(find_scenarios(places_, name), tags_);
    for (Scenario& scenario : suite) {
      check_names(scenario, machine_catalog());
      const bool stands_in = std::exchange(scenario.machine.board_stands_in, true);
      if (!name.empty() && !stands_in) scenario.machine.board = load_board(name);
    }
    return suite;
  }

  /// A scenario that is for any generation runs on each whose driver is changed.
  void follow_changes(Suite& suite) {
    if (machine_.drivers.empty() && machine_.patches.empty()) return;
    const std::vector<std::string> changed = changed_generations(machine_.kernel_options());
    const size_t count = suite.size();
    for (const std::string& generation : changed) {
      const std::string board = generation == "ipu6" ? "adl" : "ptl";
      Suite moved = on_board(board);
      for (size_t i = 0; i < count; ++i) {
        const std::string_view own = platform_of(suite[i].machine.board).generation;
        if (own == generation || !suite[i].only.empty()) continue;
        if (std::ranges::count(changed, own) == 0) {
          suite[i] = std::move(moved[i]);
        } else {
          suite.emplace_back(std::move(moved[i])).variant = " on " + board;
        }
      }
    }
    const auto uses_them = [&](const Scenario& scenario) {
      return uses_changes(scenario.machine.board, guest_for(scenario.machine.board));
    };
    if (std::ranges::none_of(suite, uses_them))
      suite = on_board(board_for_changes(machine_.kernel_options()));
  }

  const GuestOptions& guest_for(const Board& board) {
    const std::string key = board.name + board.definition;
    if (!guests_.contains(key)) {
      const GuestOptions guest = machine_.guest_options(board);
      if (guest.profile) check_names(*guest.profile, machine_catalog());
      guests_.emplace(key, guest);
    }
    return guests_.at(key);
  }

  SuitePlan sort_out(const Suite& suite) {
    SuitePlan plan;
    for (const Scenario& scenario : suite) {
      const Board& board = scenario.machine.board;
      std::string why = why_unfit(scenario, board);
      if (why.empty()) why = why_unfit(scenario, board, guest_for(board));
      if (why.empty()) {
        plan.scenarios.push_back(scenario);
        add_tested(plan.tested, guest_for(board).tested);
      } else {
        plan.unfit.emplace_back(blank_result(scenario)).why_skipped = why;
      }
    }
    return plan;
  }

  const std::vector<std::string>& places_;
  const std::vector<std::string>& tags_;
  const MachineArguments& machine_;
  std::map<std::string, GuestOptions> guests_;
};

}  // namespace

SuitePlan plan_suite(const std::vector<std::string>& places, const std::vector<std::string>& tags,
                     Shard shard, const MachineArguments& machine) {
  return Planner(places, tags, machine).plan(shard);
}

}  // namespace ipuemu
