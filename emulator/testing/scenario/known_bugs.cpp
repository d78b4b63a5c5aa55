#include "testing/scenario/known_bugs.h"

#include <algorithm>

#include "testing/report/cause.h"

namespace ipuemu {
namespace {

bool has_signature(const Problem& problem, const KnownBug& bug) {
  if (problem.kind == ProblemKind::warning)
    return is_signature_of_warning(bug.signature, problem.text);
  return problem.kind != ProblemKind::emulator && bug.signature.found_in(problem.text);
}

bool is_effect(const Problem& problem, const KnownBug& bug) {
  return std::ranges::any_of(bug.effects, [&](const Pattern& effect) {
    if (problem.kind == ProblemKind::warning) return is_signature_of_warning(effect, problem.text);
    return problem.kind != ProblemKind::emulator && effect.found_in(problem.text);
  });
}

/// Returns whether the bug has shown.
bool attribute(Problems& problems, const KnownBug& bug) {
  const auto shows_it = [&](const Problem& problem) { return has_signature(problem, bug); };
  if (std::ranges::none_of(problems, shows_it)) return false;
  for (Problem& problem : problems) {
    if (!problem.known_bug.empty() || !(shows_it(problem) || is_effect(problem, bug))) continue;
    problem.known_bug = bug.summary;
    problem.intermittent = bug.intermittent;
  }
  return true;
}

}  // namespace

std::vector<KnownBug> bugs_expected(const Scenario& scenario, const DriverProfile& profile) {
  std::vector<KnownBug> bugs = scenario.known_bugs;
  for (const KnownBug& bug : profile.known_bugs) {
    if (std::ranges::count(bug.scenarios, scenario.name) != 0) bugs.push_back(bug);
  }
  return bugs;
}

void tolerate(Problems& problems, const Scenario& scenario, const DriverProfile& profile,
              const std::vector<std::string>& fired) {
  for (const KnownBug& bug : profile.known_bugs) {
    if (std::ranges::count(bug.tolerated_in, scenario.name) == 0) continue;
    if (std::ranges::find_first_of(bug.faults, fired) != bug.faults.end()) attribute(problems, bug);
  }
}

bool may_be_known(const Problem& problem, const std::vector<KnownBug>& bugs) {
  return !problem.known_bug.empty() || std::ranges::any_of(bugs, [&](const KnownBug& bug) {
    return has_signature(problem, bug) || is_effect(problem, bug);
  });
}

void conclude(ScenarioResult& result, const std::vector<KnownBug>& expected, bool ran_to_end) {
  Problems& problems = result.problems;
  bool shown = false;
  for (const KnownBug& bug : expected) {
    if (attribute(problems, bug)) {
      shown = shown || !bug.intermittent;
    } else if (ran_to_end && !bug.intermittent) {
      result.fixed_bugs.push_back(bug.summary);
    }
  }
  if (std::ranges::any_of(problems, &Problem::counts)) {
    result.verdict = Verdict::failed;
  } else if (std::ranges::count(problems, ProblemKind::emulator, &Problem::kind) > 0) {
    result.verdict = Verdict::error;
  } else if (!result.fixed_bugs.empty()) {
    result.verdict = Verdict::fixed;
  } else {
    result.verdict = shown || !ran_to_end ? Verdict::known_bug : Verdict::passed;
  }
}

}  // namespace ipuemu
