#include "testing/scenario/sweep.h"

#include <algorithm>

#include "testing/report/comparison.h"
#include "testing/scenario/known_bugs.h"

namespace ipuemu {
namespace {

/// What no fault excuses.
std::optional<std::string_view> damage(ProblemKind kind) {
  switch (kind) {
    case ProblemKind::oops:
      return "oops";
    case ProblemKind::memory:
      return "memory corruption";
    case ProblemKind::hang:
      return "hang";
    case ProblemKind::warning:
      return "WARN";
    case ProblemKind::emulator:
      return "emulator failure";
    default:
      return std::nullopt;
  }
}

class Sweep {
 public:
  Sweep(const Scenario& workload, const Testbed& testbed, const SweepOptions& options)
      : workload_(workload), steps_(workload.steps), testbed_(testbed), options_(options) {}

  /// Runs the workload once with every fault counting its chances and never firing.
  std::vector<Trial> plan() {
    guest_ = std::make_unique<Runner>(workload_, testbed_);
    std::vector<Trial> trials;
    for (size_t step = 0; step < steps_.size(); ++step) {
      const size_t counted = count_chances();
      run_healthy(steps_[step]);
      guest_->devices().clear_faults();
      if (!options_.steps.empty() && std::ranges::count(options_.steps, steps_[step].number) == 0)
        continue;
      const std::vector<FaultStatus> all = guest_->devices().fault_status();
      for (const FaultStatus& fault : std::span(all).last(counted)) {
        for (const uint64_t nth : options_.nth ? std::vector{*options_.nth}
                                               : spread_points(fault.chances, options_.points)) {
          trials.push_back({fault.spec.name, step, nth});
        }
      }
    }
    return trials;
  }

  ScenarioResult run(const Trial& trial) {
    if (trial.step == 0) guest_.reset();
    const bool fresh = !guest_;
    ScenarioResult result = attempt(trial);
    if (fresh || result.problems.empty()) return result;
    // The trials before it may have left damage, or the bug is a race. Neither may be lost.
    ScenarioResult again = attempt(trial);
    if (!again.problems.empty()) return again;
    add_rerun(result, again);
    result.notes.emplace_back(
        "it failed on a guest that earlier trials had used, but not on a fresh one");
    return result;
  }

 private:
  /// Arms the faults that this board has so that they never fire, and says how many there are.
  size_t count_chances() {
    size_t armed = 0;
    for (const std::string& fault : options_.faults) {
      try {
        guest_->devices().inject({.name = fault, .nth = UINT64_MAX});
        ++armed;
      } catch (const Error& error) {
        if (error.status() != ExitStatus::bad_input) throw;
      }
    }
    return armed;
  }

  Problems unexplained(Problems problems) const {
    std::erase_if(problems, [&](const Problem& problem) {
      return guest_->alive() && may_be_known(problem, workload_.known_bugs);
    });
    return problems;
  }

  void run_healthy(const Step& step) {
    ScenarioResult result;
    result.problems = unexplained(guest_->execute(step, result));
    if (result.problems.empty()) return;
    throw failure("the workload fails without any fault, at step {}: {}", step.number,
                  result.problems.front().text);
  }

  /// Runs the trial's steps with the fault, and says whether it fired.
  bool provoke(const Trial& trial, ScenarioResult& result) {
    const auto [first, end] = segment_around(steps_, trial.step);
    for (size_t step = first; step < end && guest_->alive(); ++step) {
      if (step == trial.step) guest_->devices().inject({.name = trial.fault, .nth = trial.nth});
      for (Problem& problem : guest_->execute(steps_[step], result)) {
        const auto what = damage(problem.kind);
        if (!what) continue;
        problem.text = fmt::format("{}: {}", *what, problem.text);
        result.problems.push_back(problem);
      }
      if (step == trial.step) guest_->devices().clear_faults();
    }
    return guest_->devices().fault_status().back().fired > 0;
  }

  /// With the fault gone, the same steps must work, and so must a capture and a suspend.
  void recover(const Trial& trial, ScenarioResult& result) {
    const auto [first, end] = segment_around(steps_, trial.step);
    std::vector<Step> again(steps_.begin() + static_cast<ptrdiff_t>(first),
                            steps_.begin() + static_cast<ptrdiff_t>(end));
    const auto captures = [](const Step& step) {
      return step.as<action::Capture>() || step.as<action::Start>();
    };
    if (std::ranges::none_of(again, captures)) {
      again.push_back(
          {"capture", "capture", "", action::Capture{"", {.smallest_size = true}}, {}, {}});
    }
    again.push_back({"suspend", "suspend", "", action::Suspend{}, {}, {}});
    // A driver that failed to probe has nothing to remove.
    for (Step& step : again) {
      if (step.as<action::Unbind>()) step.expect.errnos = {0, ENODEV, ENOENT};
      step.number += " again";
      for (Problem& problem : unexplained(guest_->execute(step, result))) {
        problem.text =
            fmt::format("{}: {}", damage(problem.kind).value_or("no recovery"), problem.text);
        result.problems.push_back(problem);
      }
      if (!result.problems.empty()) return;
    }
  }

  ScenarioResult attempt(const Trial& trial) {
    const Clock::time_point start = Clock::now();
    const Step& step = steps_[trial.step];
    ScenarioResult result;
    result.name = fmt::format("{} at step {}{}", trial.fault, step.number,
                              trial.nth > 1 ? fmt::format(", chance {}", trial.nth) : "");
    result.summary = step.label;
    if (!guest_) {
      guest_ = std::make_unique<Runner>(workload_, testbed_);
      if (trial.step > 0) run_healthy(steps_.front());
    }
    const bool fired = provoke(trial, result);
    // Nothing obliges a driver to try again after its first probe has failed.
    if (result.problems.empty() && trial.step > 0) recover(trial, result);

    conclude(result, {}, true);
    guest_->record(result);
    if (result.problems.empty()) {
      result.steps.clear();
      result.timeline.clear();
      result.coverage.clear();
      if (!fired) result.verdict = Verdict::skipped;
      if (!fired) result.why_skipped = "the fault did not fire";
    } else {
      std::erase_if(result.timeline, [&](const TimelineEvent& event) {
        return event.time < result.steps.front().begin;
      });
    }
    if (!result.problems.empty() || trial.step == 0) guest_.reset();
    result.seconds = seconds(Clock::now() - start);
    return result;
  }

  const Scenario& workload_;
  const std::vector<Step>& steps_;
  const Testbed& testbed_;
  const SweepOptions& options_;
  std::unique_ptr<Runner> guest_;
};

}  // namespace

std::vector<uint64_t> spread_points(uint64_t chances, unsigned points) {
  const uint64_t count = std::min<uint64_t>(chances, points);
  std::vector<uint64_t> chosen;
  chosen.reserve(count);
  for (uint64_t i = 0; i < count; ++i)
    chosen.push_back(1 + (i == 0 ? 0 : i * (chances - 1) / (count - 1)));
  return chosen;
}

std::pair<size_t, size_t> segment_around(const std::vector<Step>& steps, size_t step) {
  size_t first = 0;
  int streams = 0;
  int removed = 0;
  bool hal_open = false;
  for (size_t i = 0; i < steps.size(); ++i) {
    const Step& now = steps[i];
    streams += (now.as<action::Start>() ? 1 : 0) - (now.as<action::Finish>() ? 1 : 0);
    if (now.as<action::Kill>() || now.as<action::Reboot>()) streams = 0;
    if (now.as<action::Unbind>() || now.as<action::Unload>()) ++removed;
    if (now.as<action::Bind>() || now.as<action::Load>()) --removed;
    if (now.as<action::Configure>()) hal_open = true;
    if (now.as<action::Close>() || now.as<action::Reboot>()) hal_open = false;
    if (streams > 0 || removed > 0 || hal_open) continue;
    if (i >= step) return {first, i + 1};
    first = i + 1;
  }
  return {first, steps.size()};
}

void sweep(const Scenario& workload, const Testbed& testbed, const SweepOptions& options,
           const std::function<void(const Trial&, ScenarioResult)>& report) {
  Sweep sweep(workload, testbed, options);
  std::vector<Trial> trials = sweep.plan();
  // Each trial at boot needs a guest of its own, so the one from the plan goes to the others.
  std::ranges::stable_partition(trials, [](const Trial& trial) { return trial.step > 0; });
  for (const Trial& trial : trials) report(trial, sweep.run(trial));
}

}  // namespace ipuemu
