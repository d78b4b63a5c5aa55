#pragma once

// What running scenarios produced, as plain data that every report format is written from.

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "cache/boot/provenance.h"
#include "core/reports.h"

namespace ipuemu {

enum class Verdict {
  passed,
  known_bug,  ///< Everything that went wrong belongs to a known driver bug.
  fixed,      ///< It passed, although a known driver bug should have shown.
  failed,
  error,    ///< The emulator or the host failed, which says nothing about the driver.
  skipped,  ///< It was not run, or not to its end.
  flaky,    ///< It failed in one run and not in another.
};

enum class ProblemKind { expectation, check, log, warning, memory, oops, hang, fault, emulator };

/// What another run says about a problem.
enum class Change {
  none,
  added,      ///< The baseline lacks it.
  unchanged,  ///< The baseline has it too.
  flaky,      ///< A rerun lacks it.
};

std::string_view name_of(Change change);
std::string_view name_of(Verdict verdict);
std::string_view name_of(ProblemKind kind);

/// One thing that went wrong.
struct Problem {
  ProblemKind kind{};
  std::string text{};         ///< The first line names the cause; any others give the evidence.
  std::string step{};         ///< The step's number, or "boot" or "end".
  std::string known_bug{};    ///< The summary of the known bug that explains it, if one does.
  bool intermittent = false;  ///< That bug is a race.
  Change change = Change::none;

  /// Whether it fails the driver.
  bool counts() const;
};

struct FrameSummary {
  uint32_t sequence = 0;
  uint64_t timestamp_ns = 0;
  std::string sha256;
};

struct StepResult {
  std::string number;
  std::string label;
  double seconds = 0;
  SimTime begin{};
  SimTime end{};
  std::vector<FrameSummary> frames;
  /// Whether every run must give these frames, whatever the host does.
  bool reproducible = false;
  std::string picture_uri;  ///< A thumbnail of the last frame.
  std::vector<std::string> kernel_log;
};

struct TimelineEvent {
  SimTime time{};
  std::string lane;
  std::string text;
  bool error = false;
};

struct ScenarioResult {
  std::string name;
  std::string summary;
  std::string machine;
  std::string command;  ///< Runs this scenario again in the same way.
  Verdict verdict = Verdict::skipped;
  std::string why_skipped;
  double seconds = 0;
  std::vector<Problem> problems;
  std::vector<std::string> fixed_bugs;
  std::vector<std::string> notes;  ///< What was not checked, and why.
  std::vector<StepResult> steps;
  std::vector<TimelineEvent> timeline;
  std::vector<RegisterCoverage> coverage;
  Provenance tested;
  std::string baseline;  ///< What it was compared with; empty if nothing.
  /// The baseline's problems that are gone. A flaky one did not repeat there either.
  std::vector<Problem> fixed_problems;

  bool is_failure() const {
    return verdict == Verdict::failed || verdict == Verdict::error || verdict == Verdict::flaky;
  }
};

using SuiteResult = std::vector<ScenarioResult>;

struct Shard {
  unsigned index = 1;  ///< From 1.
  unsigned count = 1;
};

/// What a results.json holds.
struct StoredResults {
  SuiteResult scenarios;
  Shard shard{};
};

/// The problem's text after its step.
std::string describe(const Problem& problem);

/// The line that says why a scenario got its verdict; empty for a plain pass.
std::string headline(const ScenarioResult& result);
/// Every problem that fails it, with its evidence, then the command that repeats it.
std::string explanation(const ScenarioResult& result);
/// A line for each note.
std::string notes_of(const ScenarioResult& result);
/// For example "38 passed, 3 known bugs, 1 failed".
std::string tally(const SuiteResult& suite);
ExitStatus exit_status(const SuiteResult& suite);

/// Reads and writes of each register, summed over the suite.
std::vector<RegisterCoverage> total_coverage(const SuiteResult& suite);
/// The shards' results as one suite in order of name. Throws bad input if a shard is missing, if a
/// scenario is in two, or if the parts of one run tested different things.
SuiteResult merge(std::vector<StoredResults> shards);

/// Throws bad input, with the reasons, if no scenario was run.
void require_some_run(const SuiteResult& suite);

}  // namespace ipuemu
