#include "testing/report/results.h"

#include <algorithm>
#include <array>
#include <map>

#include "base/printable.h"
#include "base/text.h"

namespace ipuemu {
namespace {

size_t count(const SuiteResult& suite, Verdict verdict) {
  return static_cast<size_t>(std::ranges::count(suite, verdict, &ScenarioResult::verdict));
}

std::string describe(const Problem& problem) {
  if (problem.step.empty()) return problem.text;
  const bool numbered = problem.step[0] >= '0' && problem.step[0] <= '9';
  return fmt::format("{} {}: {}", numbered ? "step" : "at", problem.step, problem.text);
}

std::optional<std::string> frame_difference(const StepResult& first, const StepResult& second) {
  if (first.frames.size() != second.frames.size()) {
    return fmt::format("{} frames, then {}", first.frames.size(), second.frames.size());
  }
  for (size_t i = 0; i < first.frames.size(); ++i) {
    const FrameSummary& a = first.frames[i];
    const FrameSummary& b = second.frames[i];
    if (a.sequence != b.sequence || a.sha256 != b.sha256) {
      return fmt::format("frame {} was sequence {} with hash {:.12}, then sequence {} with {:.12}",
                         i, a.sequence, a.sha256, b.sequence, b.sha256);
    }
  }
  return std::nullopt;
}

}  // namespace

std::string_view name_of(Verdict verdict) {
  constexpr std::array names{"passed", "known-bug", "fixed", "failed", "error", "skipped"};
  return names.at(static_cast<size_t>(verdict));
}

std::string_view name_of(ProblemKind kind) {
  constexpr std::array names{"expectation", "check", "log",   "warning", "memory",
                             "oops",        "hang",  "fault", "emulator"};
  return names.at(static_cast<size_t>(kind));
}

std::string headline(const ScenarioResult& result) {
  if (result.verdict == Verdict::skipped) return result.why_skipped;
  for (const Problem& problem : result.problems) {
    if (problem.known_bug.empty()) return std::string(first_line(describe(problem)));
  }
  if (!result.fixed_bugs.empty()) return "no longer fails: " + result.fixed_bugs.front();
  return result.problems.empty() ? "" : result.problems.front().known_bug;
}

std::string explanation(const ScenarioResult& result) {
  std::string text;
  for (const Problem& problem : result.problems) {
    if (problem.known_bug.empty()) text += describe(problem) + "\n";
  }
  return text + "repeat with: " + result.command + "\n";
}

std::string notes_of(const ScenarioResult& result) {
  return prefix_lines("note: ", join(result.notes, "\n"));
}

std::string tally(const SuiteResult& suite) {
  std::string text = fmt::format("{} passed", count(suite, Verdict::passed));
  const auto add = [&](Verdict verdict, std::string_view one, std::string_view many) {
    const size_t n = count(suite, verdict);
    if (n > 0) text += fmt::format(", {} {}", n, n == 1 ? one : many);
  };
  add(Verdict::known_bug, "known bug", "known bugs");
  add(Verdict::fixed, "known bug fixed", "known bugs fixed");
  add(Verdict::failed, "failed", "failed");
  add(Verdict::error, "error", "errors");
  add(Verdict::skipped, "not run", "not run");
  return text;
}

ExitStatus exit_status(const SuiteResult& suite) {
  if (count(suite, Verdict::failed) > 0) return ExitStatus::scenario_failed;
  return count(suite, Verdict::error) > 0 ? ExitStatus::infrastructure : ExitStatus::success;
}

std::vector<RegisterCoverage> total_coverage(const SuiteResult& suite) {
  std::vector<RegisterCoverage> totals;
  std::map<std::pair<std::string, std::string>, size_t> places;
  for (const ScenarioResult& result : suite) {
    for (const RegisterCoverage& entry : result.coverage) {
      const auto [place, added] = places.try_emplace({entry.block, entry.name}, totals.size());
      if (added) totals.push_back({entry.block, entry.name});
      totals[place->second].reads += entry.reads;
      totals[place->second].writes += entry.writes;
    }
  }
  std::ranges::stable_sort(totals, {}, &RegisterCoverage::block);
  return totals;
}

SuiteResult merge(std::vector<SuiteResult> shards) {
  std::map<std::string, ScenarioResult> by_name;
  for (; !shards.empty(); shards.pop_back()) {
    for (ScenarioResult& result : shards.back()) {
      const std::string name = result.name;
      if (!by_name.try_emplace(name, std::move(result)).second) {
        throw bad_input("the scenario {} is in more than one of the results; give each shard once",
                        name);
      }
    }
  }
  SuiteResult merged;
  for (auto& [name, result] : by_name) merged.push_back(std::move(result));
  return merged;
}

std::vector<std::string> differences(const SuiteResult& first, const SuiteResult& second) {
  std::vector<std::string> lines;
  for (const ScenarioResult& a : first) {
    const auto b = std::ranges::find(second, a.name, &ScenarioResult::name);
    const Verdict verdict = b == second.end() ? Verdict::skipped : b->verdict;
    if (verdict != a.verdict) {
      lines.push_back(fmt::format("{}: {}, then {}", a.name, name_of(a.verdict), name_of(verdict)));
    }
    if (b == second.end()) continue;
    for (size_t i = 0; i < std::min(a.steps.size(), b->steps.size()); ++i) {
      if (!a.steps[i].reproducible) continue;
      if (const auto difference = frame_difference(a.steps[i], b->steps[i])) {
        lines.push_back(fmt::format("{}: step {}: {}", a.name, a.steps[i].number, *difference));
      }
    }
  }
  return lines;
}

}  // namespace ipuemu
