#include "testing/report/comparison.h"

#include <gmock/gmock.h>

#include "testing/report/cause.h"
#include "testing/report/formats.h"

namespace ipuemu::comparison_test {
namespace {

using testing::HasSubstr;

const Problem stale_tlb{ProblemKind::check,
                        "check mmu.stale-tlb failed at 1.2 s, frame 3\n  Invalidate.", "2"};
const Problem no_frame{ProblemKind::expectation, "wait for frame failed: frame 3 did not come",
                       "2"};
const Problem lost_buffer{ProblemKind::warning,
                          "the kernel warned: WARNING: core.c:1 at start+0x1/0x2", "1",
                          "a buffer is lost"};
const Problem race{ProblemKind::check, "check power.left-on failed at 2 s", "1", "a race", true};

/// A scenario of three steps, which stops at its first problem that no known bug explains.
ScenarioResult run_with(std::vector<Problem> problems, const std::string& name = "a") {
  ScenarioResult result;
  result.name = name;
  result.machine = "board ptl (ipu7.5, secure), lockstep";
  result.tested = {"0.1.0", "7.3.4"};
  result.problems = std::move(problems);
  const auto failure = std::ranges::find_if(result.problems, &Problem::counts);
  result.verdict = failure == result.problems.end() ? Verdict::passed : Verdict::failed;
  for (const char* number : {"1", "2", "3"}) {
    result.steps.emplace_back().number = number;
    if (result.verdict == Verdict::failed && failure->step == number) break;
  }
  return result;
}

ScenarioResult against(const std::vector<Problem>& before, const std::vector<Problem>& after) {
  ScenarioResult result = run_with(after);
  compare(result, {run_with(before)}, "the unpatched driver");
  return result;
}

Problem at_step(Problem problem, const char* step) {
  problem.step = step;
  return problem;
}

TEST(Cause, OutlastsTimesAddressesAndCounts) {
  const auto same = [](ProblemKind kind, const char* first, const char* second) {
    return cause_of({kind, first}) == cause_of({kind, second});
  };
  EXPECT_TRUE(
      same(ProblemKind::check, "check a.b failed at 1.5 s", "check a.b failed at 2.5 s, frame 1"));
  EXPECT_FALSE(same(ProblemKind::check, "check a.b failed at 1.5 s", "check a.c failed at 1.5 s"));
  EXPECT_TRUE(same(ProblemKind::warning, "WARNING: a.c:1 at f+0x1/0x2, CPU#0: sh/7",
                   "WARNING: a.c:9 at f.cold+0x5/0x9, CPU#1: cat/8"));
  EXPECT_FALSE(
      same(ProblemKind::warning, "WARNING: a.c:1 at f+0x1/0x2", "WARNING: a.c:1 at g+0x1/0x2"));
  EXPECT_TRUE(same(ProblemKind::oops, "page fault for address: ffff888001, in f",
                   "page fault for address: 0000000010, in f"));
  EXPECT_FALSE(same(ProblemKind::log, "stream stop time out", "stream open time out"));
}

TEST(Baseline, FailsOnlyWhatIsNew) {
  const ScenarioResult old = against({stale_tlb}, {stale_tlb});
  EXPECT_EQ(old.problems[0].change, Change::unchanged);
  EXPECT_EQ(exit_status({old}), ExitStatus::success);
  EXPECT_THAT(junit_report({old}), HasSubstr(R"(failures="0")"));

  const ScenarioResult worse = against({stale_tlb}, {stale_tlb, no_frame});
  EXPECT_EQ(exit_status({worse}), ExitStatus::scenario_failed);
  EXPECT_EQ(headline(worse), "step 2: " + no_frame.text);
  EXPECT_EQ(against({stale_tlb}, {at_step(stale_tlb, "1")}).verdict, Verdict::failed);
}

TEST(Baseline, CallsFixedOnlyWhatTheRunGotPast) {
  EXPECT_EQ(against({stale_tlb}, {}).fixed_problems.size(), 1U);
  EXPECT_EQ(against({stale_tlb}, {at_step(no_frame, "3")}).fixed_problems.size(), 1U);
  EXPECT_EQ(against({stale_tlb}, {at_step(no_frame, "1")}).fixed_problems.size(), 0U);
}

TEST(Baseline, TakesAKnownBugThatComesBackForNewButNoRace) {
  const ScenarioResult back = against({}, {lost_buffer});
  EXPECT_EQ(back.verdict, Verdict::failed);
  EXPECT_EQ(headline(back), "step 1: a known bug is back: a buffer is lost");
  EXPECT_EQ(against({lost_buffer}, {lost_buffer}).verdict, Verdict::passed);
  EXPECT_EQ(against({}, {race}).verdict, Verdict::passed);
  EXPECT_TRUE(against({race}, {}).fixed_problems.empty());
}

TEST(Baseline, OfAnotherBoardExcusesNothing) {
  ScenarioResult result = run_with({stale_tlb});
  ScenarioResult other = result;
  other.machine = "board adl (ipu6ep, secure), lockstep";
  compare(result, {other}, "earlier results");
  EXPECT_EQ(result.verdict, Verdict::failed);
  EXPECT_THAT(result.notes, testing::ElementsAre(HasSubstr("no result for it on this board")));
}

TEST(Baseline, EndsInAReplyThatCountsEachCauseOnce) {
  SuiteResult suite{run_with({no_frame}, "a"), run_with({stale_tlb, no_frame}, "b"),
                    run_with({stale_tlb}, "c"), run_with({lost_buffer}, "d"), run_with({}, "e")};
  suite[0].tested.patches = {{"[PATCH 1/1] media: ipu7: Skip an invalidation", ""}};
  suite[0].tested.modules = {{"intel_ipu7", "patched", "", true, ModuleState::bound}};
  const SuiteResult baseline{
      run_with({}, "a"), run_with({}, "b"), run_with({}, "c"), run_with({lost_buffer}, "d"),
      run_with({{ProblemKind::log, "the kernel logged: time out", "3"}}, "e")};
  EXPECT_EQ(reply_text(suite), "");
  for (ScenarioResult& result : suite) compare(result, baseline, "the unpatched driver");
  EXPECT_EQ(reply_text(suite), R"(Tested with the emulator ipuemu 0.1.0 on Linux 7.3.4:
  [PATCH 1/1] media: ipu7: Skip an invalidation
Changed modules: intel_ipu7
Scenarios: 2 passed, 3 failed
Against the unpatched driver: 1 new problem, 1 fixed, 1 unchanged

New: check mmu.stale-tlb failed at 1.2 s, frame 3
  Invalidate.
  in b, step 2, and in 2 more

Fixed: the kernel logged: time out
  in e, step 3
)");
}

TEST(Rerun, ThatDiffersIsFlakyAndKeepsTheFailure) {
  for (const bool fails_first : {true, false}) {
    ScenarioResult result = run_with(fails_first ? std::vector{stale_tlb} : std::vector<Problem>{});
    EXPECT_NE(
        add_rerun(result, run_with(fails_first ? std::vector<Problem>{} : std::vector{stale_tlb})),
        "");
    EXPECT_EQ(result.verdict, Verdict::flaky);
    EXPECT_THAT(explanation(result), HasSubstr(stale_tlb.text));
    EXPECT_EQ(exit_status({result}), ExitStatus::scenario_failed);
    EXPECT_THAT(ktap_report({result}), HasSubstr("not ok 1 a # flaky"));

    ScenarioResult copy = result;
    compare(copy, {run_with({})}, "the unpatched driver");
    EXPECT_THAT(reply_text({copy}), HasSubstr("0 new problems, 0 fixed, 0 unchanged, 1\n  flaky"));
    compare(result, {run_with({stale_tlb})}, "the unpatched driver");
    EXPECT_EQ(exit_status({result}), ExitStatus::success);
  }
}

TEST(Rerun, MayDifferInRacesConsequencesAndTimestamps) {
  ScenarioResult result = run_with({race});
  EXPECT_EQ(add_rerun(result, run_with({})), "");
  result = run_with({race, stale_tlb});
  EXPECT_EQ(add_rerun(result, run_with({stale_tlb, no_frame})), "");
  EXPECT_EQ(result.verdict, Verdict::failed);

  result = run_with({});
  result.steps[0].frames = {{7, 1, "a"}};
  ScenarioResult again = result;
  again.steps[0].frames = {{7, 2, "b"}};
  EXPECT_EQ(add_rerun(result, again), "");
  result.steps[0].reproducible = again.steps[0].reproducible = true;
  EXPECT_THAT(add_rerun(result, again),
              HasSubstr("frame 0 was sequence 7 with hash a, then sequence 7 with b"));
  EXPECT_EQ(result.verdict, Verdict::flaky);
}

}  // namespace
}  // namespace ipuemu::comparison_test
