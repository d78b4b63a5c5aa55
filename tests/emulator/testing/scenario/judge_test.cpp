#include "testing/scenario/judge.h"

#include <gtest/gtest.h>

#include "base/text.h"

namespace ipuemu {
namespace {

std::string texts(const Problems& problems) {
  std::vector<std::string> lines;
  lines.reserve(problems.size());
  for (const Problem& problem : problems) lines.push_back(problem.text);
  return join(lines, "|");
}

std::vector<KernelLine> log_of(const std::string& console) {
  std::vector<KernelLine> lines;
  for (const std::string& line : split(console, '\n')) {
    lines.push_back({KernelLevel(line[0] - '0'), {}, line.substr(2)});
  }
  return lines;
}

TEST(Pattern, TakesAllButTheStarLiterally) {
  EXPECT_TRUE(Pattern{"details [0 1] (x)"}.found_in("code 18 details [0 1] (x)."));
  EXPECT_TRUE(Pattern{"enable * with -121"}.found_in("enable streams ov02c10 failed with -121"));
  EXPECT_FALSE(Pattern{"b*a"}.found_in("a b"));
  EXPECT_FALSE(Pattern{"aa*aa"}.found_in("aaa"));
  EXPECT_FALSE(Pattern{"a.c"}.found_in("abc"));
}

TEST(LogJudge, NamesComplaintsButNotNoise) {
  const auto log = log_of(R"(5 Linux version 7.3.4
4 Speculative Return Stack Overflow: WARNING
6 Run /init as init process
4 intel_ipu7: module is from the staging directory, the quality is unknown, you have been warned.
4 ov13b10 i2c-OVTIDB10:00: supply dovdd not found, using dummy regulator
6 CSE authenticate_run done
4 stream stop time out
3 stream close error: 3
3 stream close error: 3)");
  EXPECT_EQ(texts(LogJudge().unexpected(log, {}, {})),
            "the kernel logged: stream stop time out|the kernel logged: stream close error: 3");
  Expectation expect;
  expect.log = {{"stop time out"}, {"open time out"}};
  expect.not_in_log = {{"authenticate_run"}};
  EXPECT_EQ(texts(LogJudge().unexpected(log, expect, {{{"close error"}}, {}})), "");
  EXPECT_EQ(texts(judge_log(log, expect)),
            "the kernel did not log 'open time out'|the kernel logged: CSE authenticate_run done");
}

TEST(LogJudge, AnExpectedErrnoExcusesErrorsButNoWarn) {
  const auto log = log_of(R"(3 enable streams failed
4 buffers are left
4 WARNING: videobuf2-core.c:2215 at __vb2_queue_cancel+0x1f
4 Modules linked in: a b
4 Call Trace:
4  ? guess+0x1/0x2
4  vb2_streamoff+0x1/0x2
4 ---[ end trace 0000000000000000 ]---)");
  Expectation expect;
  expect.errnos = {EIO};
  const Problems problems = LogJudge().unexpected(log, expect, {});
  EXPECT_EQ(texts(problems),
            "the kernel warned: WARNING: videobuf2-core.c:2215 at __vb2_queue_cancel+0x1f\n"
            "  buffers are left\n   vb2_streamoff+0x1/0x2");
  expect.log = {{"__vb2_queue_cancel"}};
  EXPECT_EQ(texts(LogJudge().unexpected(log, expect, {})),
            "the kernel logged: enable streams failed");
}

TEST(Judge, WantsExactlyTheExpectedChecks) {
  const std::vector<Finding> findings{{"a.one", "", {}, {}, "text"}, {"a.two", "", {}, {}, "text"}};
  Expectation expect;
  expect.checks = {"a.one", "a.three"};
  const Problems problems = judge_findings(findings, expect, {});
  ASSERT_EQ(problems.size(), 2U);
  EXPECT_TRUE(problems[0].text.starts_with("check a.two failed"));
  EXPECT_TRUE(problems[1].text.starts_with("the check a.three was not violated"));
  EXPECT_EQ(judge_findings(findings, expect, {{}, {"a.two"}}).size(), 1U);
}

TEST(Judge, ComparesErrnos) {
  const GuestFailure busy{"suspend", EBUSY};
  Expectation expect;
  EXPECT_EQ(texts(judge_errno({}, expect)), "");
  EXPECT_NE(texts(judge_errno(busy, expect)).find("EBUSY"), std::string::npos);
  expect.errnos = {EIO, EBUSY};
  EXPECT_EQ(texts(judge_errno(busy, expect)), "");
  EXPECT_EQ(texts(judge_errno({}, expect)), "the step succeeded; expected EIO or EBUSY");
}

TEST(Judge, ComparesProbesWithMarks) {
  const std::vector<ProbeReading> now{{"pages", "", 30}, {"on", "front", 1}, {"on", "rear", 1}};
  const Marks marks{{"before", {{{"pages", "", 18}}, {}, {}}}};
  Expectation expect;
  expect.probes = {{"on", "", {2, 2}, ""},
                   {"on", "rear", {0, 0}, ""},
                   {"pages", "", {.most = 0}, "before"},
                   {"lens", "", {0, 0}, ""}};
  EXPECT_EQ(texts(judge_probes(now, expect, marks)),
            "probe rear/on is 1; expected 0|"
            "probe pages changed by 12 since mark 'before'; expected at most 0|"
            "this board has no probe lens");
}

TEST(Judge, NamesACrashInItsFirstLine) {
  const Problem problem = problem_from({ExitStatus::guest_crashed, R"(crashed:
[    5.0] unrelated
[    8.3] BUG kmalloc-64 (Tainted: G): Poison overwritten
[    8.3] RIP: 0010:kfree+0x1e/0xa0
[    8.3]  ? guess+0x1/0x2 [other]
[    8.3]  isys_remove+0x7d/0xc0 [isys] at isys.c:104)"});
  EXPECT_EQ(problem.kind, ProblemKind::memory);
  EXPECT_EQ(problem.text.substr(0, problem.text.find('\n')),
            "crashed: BUG kmalloc-64 (Tainted: G): Poison overwritten, in isys_remove");
}

TEST(Judge, FailsAFaultThatNeverFired) {
  EXPECT_EQ(texts(judge_faults({{{"a"}, 3, 1}, {{"b"}, 2, 0}})),
            "the fault b never fired; it had 2 chances");
}

TEST(Judge, KnowsABugOnlyByItsSignature) {
  const std::vector<KnownBug> bugs{{"stream left open", {"suspend * EBUSY"}, {{"left-open"}}}};
  const Problem signature{ProblemKind::expectation, "suspend failed: EBUSY"};
  const Problem effect{ProblemKind::check, "check stream.left-open failed"};
  const auto verdict = [&](const Problems& problems, bool ran_to_end = true) {
    ScenarioResult result;
    result.problems = problems;
    conclude(result, bugs, ran_to_end);
    return result.verdict;
  };
  EXPECT_EQ(verdict({effect, signature}), Verdict::known_bug);
  EXPECT_EQ(verdict({effect}), Verdict::failed);
  EXPECT_EQ(verdict({signature, {ProblemKind::oops, "oops"}}), Verdict::failed);
  EXPECT_EQ(verdict({}), Verdict::fixed);
  EXPECT_EQ(verdict({{ProblemKind::emulator, "QEMU died"}}, false), Verdict::error);
}

/// Frames of 64x64 10-bit Bayer pixels, all of one value.
class Frames : public testing::Test {
 protected:
  void add(uint32_t sequence, uint64_t milliseconds, uint16_t value = 64, uint32_t flags = 0) {
    const std::vector<uint16_t> pixels(size_t{64} * 64, value);
    frames.add({64, 64, 128, 0x30314142, 8192},
               {0, sequence, milliseconds * 1'000'000, 5'000'000'000, flags, 8192},
               std::as_bytes(std::span(pixels)), Stage());
  }
  std::string misses(const Marks& marks = {}) {
    return join(frames.judge(expect, marks, true), "|");
  }

  FrameJudge frames{{.frames = 3}, Pace::lockstep};
  Expectation expect;
};

TEST_F(Frames, MustBeCompleteInOrderAndUnflagged) {
  add(0, 100);
  add(2, 100, 64, 0x40);
  EXPECT_EQ(misses(),
            "2 frames arrived; expected 3|1 frames carry V4L2_BUF_FLAG_ERROR; expected 0|"
            "frame 1 has sequence number 2; expected 1|"
            "frame 1 has timestamp 100000000 ns, which is not after 100000000 ns");
}

TEST_F(Frames, DoNotComeFromTheFuture) {
  for (uint32_t i = 0; i < 3; ++i) add(i, 4999 + i);
  EXPECT_EQ(misses(), "frame 2 has timestamp 5001000000 ns, but was dequeued at 5000000000 ns");
}

TEST_F(Frames, HaveAPeriodAcrossGaps) {
  add(0, 100);
  add(2, 180);
  add(4, 260);
  expect.sequence = SequenceRule::gaps;
  expect.frame_period_ms = {39, 41};
  EXPECT_EQ(misses(), "");
  expect.frame_period_ms = {33, 34};
  EXPECT_EQ(misses(), "the timestamps are 40.000 ms apart; expected 33 to 34");
}

TEST_F(Frames, AreMeasuredAgainstAMark) {
  add(0, 1, 164);
  const Marks marks{{"dim", {{}, frames.frames(), frames.statistics()}}};
  for (uint32_t i = 1; i < 20; ++i) add(i, i + 1, i == 19 ? 264 : 700);
  expect.frames = {20, 20};
  expect.same_frames_as = "dim";
  expect.pixels = {{"level", "", {1.99, 2.01}, "dim"}};
  EXPECT_EQ(misses(marks), "");
  expect.pixels = {{"saturated", "", {.least = 0.5}, ""}};
  EXPECT_EQ(misses(marks), "the last frame's saturated is 0.0000; expected at least 0.5");
}

TEST_F(Frames, ThatAreAllFlaggedDoNotPassForTheScene) {
  for (uint32_t i = 0; i < 3; ++i) add(i, i + 1, 0, 0x40);
  expect.error_frames = {3, 3};
  expect.matches_scene = true;
  EXPECT_TRUE(misses().starts_with("no frame could be compared")) << misses();
}

TEST_F(Frames, OfBlackDoNotShowTheScene) {
  for (uint32_t i = 0; i < 3; ++i) add(i, i + 1, 0);
  expect.matches_scene = true;
  EXPECT_TRUE(misses().starts_with("frame 0 does not show the scene")) << misses();
  expect.matches_scene = false;
  // sha256sum of 8192 zero bytes.
  expect.sha256 = {"9f1dcbc35c350d60"};
  EXPECT_EQ(misses(), "");
  expect.sha256.emplace_back("00000000");
  EXPECT_TRUE(misses().starts_with("frame 1 has hash 9f1dcbc3")) << misses();
}

}  // namespace
}  // namespace ipuemu
