#include "testing/report/comparison.h"

#include <algorithm>
#include <functional>
#include <set>

#include "base/printable.h"
#include "testing/report/cause.h"
#include "testing/report/tested.h"

namespace ipuemu {
namespace {

constexpr size_t mail_width = 72;
constexpr size_t lines_of_a_problem = 4;

std::optional<Problem> frame_difference(const StepResult& first, const StepResult& second) {
  const auto differ = [&](const std::string& how) {
    return Problem{ProblemKind::expectation, "the frames differ between runs: " + how,
                   first.number};
  };
  if (first.frames.size() != second.frames.size())
    return differ(fmt::format("{} frames, then {}", first.frames.size(), second.frames.size()));
  for (size_t i = 0; i < first.frames.size(); ++i) {
    const FrameSummary& a = first.frames[i];
    const FrameSummary& b = second.frames[i];
    if (a.sequence == b.sequence && a.sha256 == b.sha256) continue;
    return differ(
        fmt::format("frame {} was sequence {} with hash {:.12}, then sequence {} with {:.12}", i,
                    a.sequence, a.sha256, b.sequence, b.sha256));
  }
  return std::nullopt;
}

const StepResult* step_of(const ScenarioResult& result, const std::string& number) {
  const auto step = std::ranges::find(result.steps, number, &StepResult::number);
  return step == result.steps.end() ? nullptr : &*step;
}

std::optional<Problem> frame_difference(const ScenarioResult& first, const ScenarioResult& second) {
  for (const StepResult& step : first.steps) {
    const StepResult* other = step_of(second, step.number);
    if (other == nullptr || !step.reproducible || !other->reproducible) continue;
    if (auto difference = frame_difference(step, *other)) return difference;
  }
  return std::nullopt;
}

bool has_problem(const ScenarioResult& result, const Problem& wanted) {
  // Results that do not say what they tested are of a release whose steps had other numbers.
  const bool steps_agree = !result.tested.kernel.empty();
  return std::ranges::any_of(result.problems, [&](const Problem& problem) {
    if (!wanted.known_bug.empty() && problem.known_bug == wanted.known_bug) return true;
    return cause_of(problem) == cause_of(wanted) && (!steps_agree || problem.step == wanted.step);
  });
}

/// Whether the run went as far as the problem's step, and could have had it.
bool reached(const ScenarioResult& result, const Problem& problem) {
  if (!result.is_failure()) return true;
  return step_of(result, problem.step) != nullptr && result.steps.back().number != problem.step;
}

std::string board_of(const ScenarioResult& result) {
  return result.machine.substr(0, result.machine.find(')'));
}

std::string leading_cause(const ScenarioResult& result) {
  const auto first = std::ranges::find_if(result.problems, &Problem::counts);
  return first == result.problems.end() ? "" : cause_of(*first);
}

/// Marks what only `result` has.
bool mark_unrepeated(ScenarioResult& result, const ScenarioResult& other) {
  bool any = false;
  for (Problem& problem : result.problems) {
    if (problem.intermittent || has_problem(other, problem)) continue;
    problem.change = Change::flaky;
    any = true;
  }
  return any;
}

/// The scenarios whose problems have one cause.
struct Group {
  const Problem* first;
  const ScenarioResult* scenario;
  std::set<std::string> causes{};
  size_t scenarios = 0;
};

using ProblemsOf = std::function<std::vector<const Problem*>(const ScenarioResult&)>;

ProblemsOf problems_with(Change change, std::vector<Problem> ScenarioResult::* list) {
  return [=](const ScenarioResult& result) {
    std::vector<const Problem*> found;
    for (const Problem& problem : result.*list) {
      if (problem.change == change) found.push_back(&problem);
    }
    return found;
  };
}

/// In a scenario the first problem is the likeliest cause, and the others follow from it. Each
/// known bug stands alone. A failed check explains more than anything else does.
std::vector<Group> group_by_cause(const SuiteResult& suite, const ProblemsOf& problems_of) {
  std::vector<Group> findings;
  for (const ScenarioResult& result : suite) {
    std::optional<Group> unknown;
    std::set<std::string> bugs;
    for (const Problem* problem : problems_of(result)) {
      if (problem->known_bug.empty()) {
        if (!unknown) unknown = {problem, &result};
        unknown->causes.insert(cause_of(*problem));
      } else if (bugs.insert(problem->known_bug).second) {
        findings.push_back({problem, &result, {problem->known_bug}});
      }
    }
    if (unknown) findings.push_back(*unknown);
  }
  std::ranges::stable_partition(
      findings, [](const Group& one) { return one.first->kind == ProblemKind::check; });

  std::vector<Group> groups;
  for (const Group& finding : findings) {
    const Problem& first = *finding.first;
    const std::string cause = first.known_bug.empty() ? cause_of(first) : first.known_bug;
    auto group =
        std::ranges::find_if(groups, [&](const Group& one) { return one.causes.contains(cause); });
    if (group == groups.end()) group = groups.insert(group, finding);
    group->causes.insert(finding.causes.begin(), finding.causes.end());
    ++group->scenarios;
  }
  return groups;
}

std::string wrapped(std::string_view text, const std::string& indent) {
  std::string out;
  std::string line;
  for (const std::string& word : split(text, ' ')) {
    if (!line.empty() && line.size() + 1 + word.size() > mail_width) {
      out += line + '\n';
      line = fmt::format("{}  {}", indent, word);
    } else {
      line += (line.empty() ? indent : " ") + word;
    }
  }
  return out + line + '\n';
}

std::string describe(const Group& group, std::string_view label, bool in_full) {
  const Problem& problem = *group.first;
  std::vector<std::string> lines = split(problem.text, '\n');
  if (!problem.known_bug.empty()) lines.insert(lines.begin(), "known bug: " + problem.known_bug);
  lines.resize(std::clamp<size_t>(lines.size(), 1, in_full ? lines_of_a_problem : 1));
  std::string text = wrapped(fmt::format("{}: {}", label, lines[0]), "");
  for (size_t i = 1; i < lines.size(); ++i) text += wrapped(lines[i], "  ");
  std::string place = "in " + group.scenario->name;
  if (!problem.step.empty()) place += ", step " + problem.step;
  if (group.scenarios > 1) place += fmt::format(", and in {} more", group.scenarios - 1);
  return text + wrapped(place, "  ");
}

}  // namespace

std::string add_rerun(ScenarioResult& result, const ScenarioResult& rerun) {
  if (rerun.verdict == Verdict::skipped || result.verdict == Verdict::skipped) return "";
  std::string difference =
      fmt::format("{}, then {}", name_of(result.verdict), name_of(rerun.verdict));
  if (result.verdict == Verdict::flaky) return rerun.is_failure() ? difference : "";
  if (result.verdict == rerun.verdict && result.is_failure()) {
    if (leading_cause(result) == leading_cause(rerun)) return "";
    result.notes.push_back("a rerun failed in another way: " + headline(rerun));
    return difference + " in another way";
  }
  if (result.verdict == Verdict::error || rerun.verdict == Verdict::error) {
    // The host failed, which says nothing against the other run.
    const std::string note =
        "another run gave: " + headline(result.verdict == Verdict::error ? result : rerun);
    if (rerun.verdict == Verdict::failed || !result.is_failure()) result = rerun;
    result.notes.push_back(note);
    return difference;
  }
  ScenarioResult second = rerun;
  if (result.verdict != Verdict::failed && mark_unrepeated(second, result)) {
    result = std::move(second);
  } else if (!mark_unrepeated(result, rerun)) {
    const std::optional<Problem> frames = frame_difference(result, rerun);
    if (!frames) return "";
    result.problems.push_back(*frames);
    result.problems.back().change = Change::flaky;
    difference = describe(*frames);
  }
  result.verdict = Verdict::flaky;
  return difference;
}

void compare(ScenarioResult& result, const SuiteResult& baseline, const std::string& title) {
  if (result.verdict == Verdict::skipped) return;
  result.baseline = title;
  const auto found = std::ranges::find(baseline, result.name, &ScenarioResult::name);
  const bool was_run = found != baseline.end() && found->verdict != Verdict::skipped &&
                       found->verdict != Verdict::error && board_of(*found) == board_of(result);
  const ScenarioResult before = was_run ? *found : ScenarioResult{};
  if (!was_run) result.notes.emplace_back("the baseline has no result for it on this board");

  // Without a record of them, nothing shows that a known bug had ever gone.
  const bool knows_bugs = !before.tested.kernel.empty();
  for (Problem& problem : result.problems) {
    if (problem.kind == ProblemKind::emulator) continue;
    const bool may_be_old = !problem.known_bug.empty() &&
                            (problem.intermittent || !knows_bugs || !reached(before, problem));
    if (may_be_old || has_problem(before, problem)) {
      problem.change = Change::unchanged;
    } else if (problem.change != Change::flaky) {
      problem.change = Change::added;
    }
  }
  for (Problem problem : before.problems) {
    if (problem.intermittent || has_problem(result, problem) || !reached(result, problem)) continue;
    if (!knows_bugs && !problem.known_bug.empty() && result.fixed_bugs.empty()) continue;
    if (problem.change != Change::flaky) problem.change = Change::none;
    result.fixed_problems.push_back(problem);
  }

  if (std::ranges::count(result.problems, Change::added, &Problem::change) > 0) {
    result.verdict = Verdict::failed;
  } else if (result.is_failure() && std::ranges::none_of(result.problems, &Problem::counts)) {
    const bool broke =
        std::ranges::count(result.problems, ProblemKind::emulator, &Problem::kind) > 0;
    result.verdict = broke ? Verdict::error : Verdict::known_bug;
  }
}

std::string reply_text(const SuiteResult& suite) {
  const auto compared =
      std::ranges::find_if(suite, [](auto& one) { return !one.baseline.empty(); });
  if (compared == suite.end()) return "";
  const auto groups = [&](Change change, std::vector<Problem> ScenarioResult::* list) {
    return group_by_cause(suite, problems_with(change, list));
  };
  const auto added = groups(Change::added, &ScenarioResult::problems);
  const auto flaky = groups(Change::flaky, &ScenarioResult::problems);
  const auto unchanged = groups(Change::unchanged, &ScenarioResult::problems);
  const auto fixed = groups(Change::none, &ScenarioResult::fixed_problems);
  const auto flaky_before = groups(Change::flaky, &ScenarioResult::fixed_problems);

  const Provenance tested = tested_in(suite);
  std::string text = wrapped(
      fmt::format("Tested with the emulator ipuemu {} on Linux {}:", tested.ipuemu, tested.kernel),
      "");
  for (const TestedPatch& patch : tested.patches) text += wrapped(patch.title, "  ");
  const std::set<std::string> unbound = unbound_changes(tested);
  std::set<std::string> modules;
  for (const TestedModule& module : tested.modules) {
    if (module.changed)
      modules.insert(module.name + (unbound.contains(module.name) ? " (never bound)" : ""));
  }
  if (!modules.empty())
    text += wrapped("Changed modules: " + join({modules.begin(), modules.end()}, ", "), "");
  text += wrapped("Scenarios: " + tally(suite), "");
  std::string counts =
      fmt::format("Against {}: {} new problem{}, {} fixed, {} unchanged", compared->baseline,
                  added.size(), added.size() == 1 ? "" : "s", fixed.size(), unchanged.size());
  if (const size_t count = flaky.size() + flaky_before.size(); count > 0)
    counts += fmt::format(", {} flaky", count);
  text += wrapped(counts, "");
  for (const Group& group : added) text += '\n' + describe(group, "New", true);
  for (const Group& group : flaky) text += '\n' + describe(group, "Flaky", true);
  for (const Group& group : fixed) text += '\n' + describe(group, "Fixed", false);
  for (const Group& group : flaky_before)
    text += '\n' + describe(group, "Flaky in the baseline", false);
  return printable(text);
}

}  // namespace ipuemu
