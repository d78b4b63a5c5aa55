#include "testing/report/results.h"

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "base/printable.h"
#include "base/text.h"
#include "testing/report/tested.h"

namespace ipuemu {
namespace {

size_t count(const SuiteResult& suite, Verdict verdict) {
  return static_cast<size_t>(std::ranges::count(suite, verdict, &ScenarioResult::verdict));
}

bool is_shown(const Problem& problem) {
  return problem.counts() || problem.kind == ProblemKind::emulator;
}

void require_every_shard(const std::vector<StoredResults>& shards) {
  for (const StoredResults& given : shards) {
    std::vector<std::string> missing;
    for (unsigned index = 1; index <= given.shard.count; ++index) {
      const auto is_it = [&](const StoredResults& other) {
        return other.shard.index == index && other.shard.count == given.shard.count;
      };
      if (std::ranges::none_of(shards, is_it))
        missing.push_back(fmt::format("{}/{}", index, given.shard.count));
    }
    if (!missing.empty()) {
      throw bad_input("the results lack shard {}; give every shard", join(missing, ", "));
    }
  }
}

void require_one_subject(const std::vector<StoredResults>& shards) {
  // A module's hash may differ from one machine to the next, but its origin does not.
  std::map<unsigned, std::string> subjects;
  for (const StoredResults& given : shards) {
    const Provenance tested = tested_in(given.scenarios);
    if (given.shard.count == 1 || tested.kernel.empty()) continue;
    const bool has_changes = std::ranges::any_of(tested.modules, &TestedModule::changed);
    const std::string subject = fmt::format("{} driver on Linux {}",
                                            has_changes ? "a changed" : "the stock", tested.kernel);
    const std::string& first = subjects.try_emplace(given.shard.count, subject).first->second;
    if (first == subject) continue;
    throw bad_input("the shards are not of one run: one tested {}, and shard {}/{} {}", first,
                    given.shard.index, given.shard.count, subject);
  }
}

}  // namespace

bool Problem::counts() const {
  if (kind == ProblemKind::emulator || change == Change::unchanged) return false;
  return change != Change::none || known_bug.empty();
}

std::string describe(const Problem& problem) {
  std::string text = problem.text;
  if (problem.change == Change::added && !problem.known_bug.empty()) {
    text = fmt::format("a known bug is back: {}\n  {}", problem.known_bug, text);
  }
  if (problem.step.empty()) return text;
  const bool numbered = problem.step[0] >= '0' && problem.step[0] <= '9';
  return fmt::format("{} {}: {}", numbered ? "step" : "at", problem.step, text);
}

std::string_view name_of(Change change) {
  constexpr std::array names{"", "new", "unchanged", "flaky"};
  return names.at(static_cast<size_t>(change));
}

std::string_view name_of(Verdict verdict) {
  constexpr std::array names{"passed", "known-bug", "fixed", "failed", "error", "skipped", "flaky"};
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
    if (is_shown(problem)) return std::string(first_line(describe(problem)));
  }
  if (!result.fixed_bugs.empty()) return "no longer fails: " + result.fixed_bugs.front();
  if (result.verdict == Verdict::passed || result.problems.empty()) return "";
  const Problem& first = result.problems.front();
  if (!first.known_bug.empty()) return first.known_bug;
  return fmt::format("as in the baseline: {}", first_line(describe(first)));
}

std::string explanation(const ScenarioResult& result) {
  std::string text;
  for (const Problem& problem : result.problems) {
    if (is_shown(problem)) text += describe(problem) + "\n";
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
  add(Verdict::flaky, "flaky", "flaky");
  add(Verdict::error, "error", "errors");
  add(Verdict::skipped, "not run", "not run");
  return text;
}

ExitStatus exit_status(const SuiteResult& suite) {
  if (count(suite, Verdict::failed) + count(suite, Verdict::flaky) > 0)
    return ExitStatus::scenario_failed;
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

SuiteResult merge(std::vector<StoredResults> shards) {
  require_every_shard(shards);
  require_one_subject(shards);
  std::map<std::string, ScenarioResult> by_name;
  for (; !shards.empty(); shards.pop_back()) {
    for (ScenarioResult& result : shards.back().scenarios) {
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

void require_some_run(const SuiteResult& suite) {
  if (count(suite, Verdict::skipped) < suite.size()) return;
  std::set<std::string> reasons;
  for (const ScenarioResult& result : suite) reasons.insert(result.why_skipped);
  throw bad_input("none of the {} scenarios can run, so nothing would be tested: {}", suite.size(),
                  join({reasons.begin(), reasons.end()}, "; "));
}

}  // namespace ipuemu
