#include "testing/scenario/scenario_run.h"

#include <algorithm>
#include <set>

#include "cache/modules/changes.h"
#include "testing/report/tested.h"
#include "testing/scenario/known_bugs.h"

namespace ipuemu {
namespace {

std::string describe(const Testbed& testbed) {
  const MachineOptions& machine = testbed.machine;
  const GuestOptions& guest = testbed.guest;
  std::vector<std::string> parts{
      fmt::format("board {} ({}, {})", machine.board.name, machine.board.chip,
                  machine.board.secure ? "secure" : "non-secure"),
      machine.pace == Pace::lockstep ? "lockstep" : "realtime",
      fmt::format("seed {}", to_number(machine.seed))};
  if (guest.kernel) parts.push_back("kernel " + guest.kernel->release);
  if (guest.vcpus > 1) parts.push_back(fmt::format("{} vCPUs", guest.vcpus));
  if (guest.iommu) parts.emplace_back("IOMMU");
  parts.insert(parts.end(), guest.kernel_arguments.begin(), guest.kernel_arguments.end());
  return join(parts, ", ");
}

bool needs_msi(const Board& board, const GuestOptions& guest) {
  return guest.profile && std::ranges::count(guest.profile->needs_msi, board.chip) != 0;
}

bool has_patch(const DriverProfile& profile, const std::string& name) {
  return std::ranges::any_of(profile.patches,
                             [&](const Path& file) { return file.stem() == name; });
}

class ScenarioRun {
 public:
  ScenarioRun(const Scenario& scenario, const Testbed& testbed, bool keep_going)
      : scenario_(scenario),
        keep_going_(keep_going),
        result_(blank_result(scenario)),
        runner_(scenario, testbed) {
    result_.machine = describe(testbed);
  }

  /// None if the boot leaves the IPU without a driver, and `wants_driver`.
  std::optional<ScenarioResult> run(bool wants_driver) {
    bool going = true;
    const std::vector<Step>& steps = scenario_.steps;
    for (size_t i = 0; going && i < steps.size(); i += 1 + runner_.needless_steps()) {
      going = goes_on(steps[i]);
      const bool has_booted = steps[i].as<action::Boot>() && runner_.alive();
      if (wants_driver && has_booted && !runner_.ipu_is_bound()) return std::nullopt;
    }
    going = going && tidy_up();
    if (going) judge_unfired_faults();
    runner_.record(result_);
    if (!going) {
      result_.notes.push_back(
          fmt::format("it stopped at step {}, so later steps and the final checks were skipped",
                      result_.steps.back().number));
    }
    conclude(result_, bugs_expected(scenario_, runner_.profile()), going);
    return result_;
  }

 private:
  bool goes_on(const Step& step) {
    Problems problems = runner_.execute(step, result_);
    // A fault may strike as soon as it is armed, but is judged with the next step.
    const auto* inject = step.as<action::Inject>();
    if (inject && inject->optional) optional_faults_.push_back(inject->fault.name);
    if (!inject) tolerate(problems, scenario_, runner_.profile(), faults_in_force());
    if (const auto* clear = step.as<action::Clear>()) {
      std::erase_if(lasting_faults_,
                    [&](auto& name) { return clear->fault.empty() || name == clear->fault; });
    }
    result_.problems.insert(result_.problems.end(), problems.begin(), problems.end());
    const std::vector<KnownBug> expected = bugs_expected(scenario_, runner_.profile());
    const auto known = [&](const Problem& problem) { return may_be_known(problem, expected); };
    return runner_.alive() && (keep_going_ || std::ranges::all_of(problems, known));
  }

  /// Those that have fired since the last call, and those that go on firing until they are cleared.
  std::vector<std::string> faults_in_force() {
    if (runner_.devices().failure()) return {};
    const std::vector<FaultStatus> faults = runner_.devices().fault_status();
    fired_.resize(faults.size());
    std::vector<std::string> names(lasting_faults_.begin(), lasting_faults_.end());
    for (size_t i = 0; i < faults.size(); ++i) {
      if (std::exchange(fired_[i], faults[i].fired) == faults[i].fired) continue;
      names.push_back(faults[i].spec.name);
      if (!faults[i].spec.times) lasting_faults_.insert(faults[i].spec.name);
    }
    return names;
  }

  bool tidy_up() {
    const auto at_end = [&](const std::string& label, const Action& action) {
      return goes_on({"end", label, "", action, {}, {}});
    };
    for (const std::string& camera : runner_.busy_cameras()) {
      if (!at_end("finish " + camera, action::Finish{camera})) return false;
    }
    if (runner_.uses_hal() && !at_end("close", action::Close{})) return false;
    return !is_on_host(scenario_.steps.back().action) || at_end("expect", action::Nothing{});
  }

  void judge_unfired_faults() {
    std::vector<FaultStatus> faults = runner_.devices().fault_status();
    std::erase_if(faults, [&](const FaultStatus& fault) {
      return std::ranges::count(optional_faults_, fault.spec.name) != 0;
    });
    std::ranges::copy(judge_faults(faults), std::back_inserter(result_.problems));
  }

  const Scenario& scenario_;
  bool keep_going_;
  ScenarioResult result_;
  Runner runner_;
  std::vector<uint64_t> fired_;
  std::set<std::string> lasting_faults_;
  std::vector<std::string> optional_faults_;
};

}  // namespace

ScenarioResult blank_result(const Scenario& scenario) {
  ScenarioResult result;
  result.name = scenario.name + scenario.variant;
  result.summary = scenario.summary;
  return result;
}

ScenarioResult error_result(const Scenario& scenario, const std::string& cause) {
  ScenarioResult result = blank_result(scenario);
  result.problems = {{ProblemKind::emulator, cause}};
  result.verdict = Verdict::error;
  return result;
}

std::string why_unfit(const Scenario& scenario, const Board& board, const GuestOptions& guest) {
  if (std::string why = why_unfit(scenario, board); !why.empty()) return why;
  if (!uses_changes(board, guest)) return "its board uses none of the changed modules";
  const auto lacks = [&](const char* module) {
    return std::ranges::count(guest.tested.modules, module, &TestedModule::name) == 0;
  };
  if (scenario.needs_psys && lacks("intel_ipu7_psys")) return "the guest has no PSYS driver";
  if (std::ranges::count(board.cameras, "csi2-source", &Camera::sensor) != 0 &&
      lacks("ipuemu_csi2_source")) {
    return "the guest has no driver for the CSI-2 source";
  }
  if (scenario.machine.intx == Intx::always && needs_msi(board, guest))
    return "the driver needs MSI";
  for (const std::string& patch : scenario.machine.patches) {
    for (const DriverProfile& owner : built_in_profiles()) {
      if (has_patch(owner, patch) && guest.profile && !has_patch(*guest.profile, patch))
        return fmt::format("the patch {} is for another driver", patch);
    }
  }
  return "";
}

ScenarioResult run_scenario(const Scenario& scenario, const Testbed& testbed, bool keep_going) {
  const Intx intx = scenario.machine.intx;
  if (intx != Intx::no && !needs_msi(testbed.machine.board, testbed.guest)) {
    Testbed without_msi = testbed;
    without_msi.guest.kernel_arguments.emplace_back("pci=nomsi");
    const auto result =
        ScenarioRun(scenario, without_msi, keep_going).run(intx == Intx::if_supported);
    if (result) return *result;
  }
  ScenarioResult result = ScenarioRun(scenario, testbed, keep_going).run(false).value();
  if (intx != Intx::no)
    result.notes.emplace_back("the driver does not bind without MSI, so INTx was not tried");
  return result;
}

void require_changes_bound(SuiteResult& suite, bool probe_may_fail) {
  if (exit_status(suite) != ExitStatus::success) return;
  const std::string why = why_untested(tested_in(suite), probe_may_fail);
  for (ScenarioResult& result : suite) {
    if (why.empty() || result.verdict == Verdict::skipped) continue;
    result.problems.insert(result.problems.begin(), {ProblemKind::emulator, why});
    result.verdict = Verdict::error;
  }
}

}  // namespace ipuemu
