#include "testing/scenario/judge.h"

#include <gtest/gtest.h>

#include "base/text.h"
#include "testing/scenario/known_bugs.h"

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

constexpr const char* psys_warning = R"(4 ------------[ cut here ]------------
4 mapping failed
4 WARNING: drivers/psys/buffer.c:77 at map_buffer.cold+0x1f/0x90 [intel_ipu7_psys], CPU#0: sh/1
4  psys_ioctl+0x1/0x2 [intel_ipu7_psys]
4 ---[ end trace 0000000000000000 ]---)";

TEST(LogJudge, ExcusesAWarnOnlyByItsOwnSignature) {
  const auto is_excused = [](const char* pattern) {
    return LogJudge().unexpected(log_of(psys_warning), {}, {{{pattern}}, {}}).empty();
  };
  for (const char* broad : {"*", "psys", "failed", "WARNING", "WARNING: *", "psys_ioctl", "map_"})
    EXPECT_FALSE(is_excused(broad)) << broad;
  for (const char* own : {"at map_buffer", "WARNING: *map_buffer", "buffer.c:77"})
    EXPECT_TRUE(is_excused(own)) << own;
  EXPECT_EQ(LogJudge().unexpected(log_of(psys_warning), {}, {}, {{"*"}}).size(), 1U);
}

TEST(Judge, TakesAWarnForAKnownBugOnlyByItsOwnSignature) {
  Problems problems = LogJudge().unexpected(log_of(psys_warning), {}, {});
  problems.push_back({ProblemKind::check, "check mmu.unmapped failed"});
  const auto verdict = [&](const char* signature, const char* effect) {
    ScenarioResult result;
    result.problems = problems;
    conclude(result, {{"a bug", {signature}, {{effect}}}}, true);
    return result.verdict;
  };
  EXPECT_EQ(verdict("mmu.unmapped", "the kernel warned"), Verdict::failed);
  EXPECT_EQ(verdict("the kernel warned", "mmu.unmapped"), Verdict::failed);
  EXPECT_EQ(verdict("mmu.unmapped", "at map_buffer"), Verdict::known_bug);
  EXPECT_EQ(verdict("psys_ioctl", "mmu.unmapped"), Verdict::known_bug);
}

TEST(LogJudge, SeesAWarnBeforeInit) {
  const auto log = log_of(std::string("5 Linux version 7.3.4\n4 ACPI: odd table\n") + psys_warning +
                          "\n6 Run /init as init process");
  const Problems problems = LogJudge().unexpected(log, {}, {});
  ASSERT_EQ(problems.size(), 1U);
  EXPECT_EQ(problems[0].kind, ProblemKind::warning);
}

TEST(Judge, ToleratesAKnownBugOnlyWhereAndWhenItsProfileSays) {
  DriverProfile profile;
  profile.known_bugs = {{.summary = "a race",
                         .signature = {"left-on"},
                         .tolerated_in = {"smoke/a"},
                         .faults = {"cse.error"}}};
  const auto verdict = [&](const std::string& name, const std::vector<std::string>& fired) {
    Scenario scenario;
    scenario.name = name;
    ScenarioResult result;
    result.problems = {{ProblemKind::check, "check power.left-on failed"}};
    tolerate(result.problems, scenario, profile, fired);
    conclude(result, bugs_expected(scenario, profile), true);
    return result.verdict;
  };
  EXPECT_EQ(verdict("smoke/a", {"cse.error"}), Verdict::passed);
  EXPECT_EQ(verdict("smoke/a", {"irq.lost"}), Verdict::failed);
  EXPECT_EQ(verdict("mine", {"cse.error"}), Verdict::failed);
}

TEST(Judge, TakesAnyErrorOfTheKernelButNoTimeOutOfItsOwn) {
  Expectation expect;
  expect.errnos = {any_errno};
  for (const int number : {EIO, EBUSY, ETIMEDOUT, EKEYREJECTED})
    EXPECT_EQ(texts(judge_errno(GuestFailure{"VIDIOC_STREAMON", number}, expect)), "");
  EXPECT_EQ(texts(judge_errno({}, expect)),
            "the step succeeded; expected an error from the driver");
  EXPECT_NE(texts(judge_errno(GuestFailure{"wait for frame", ETIMEDOUT}, expect)), "");
  constexpr int enotsupp = 524;
  EXPECT_NE(texts(judge_errno(GuestFailure{"VIDIOC_STREAMON", enotsupp}, expect)), "");
}

TEST(Judge, HoldsACommandToItsStatusAndOutput) {
  JobResult result;
  result.status = 3;
  result.output = "hello";
  Expectation expect;
  expect.output = {{"h*o"}, {"bye"}};
  EXPECT_EQ(texts(judge_command(result, expect)),
            "the command ended with status 3; expected 0\n  hello|"
            "the command did not print 'bye'\n  hello");
}

TEST(Judge, TakesOnlyGrowthThatGoesOnForALeak) {
  const auto leaks = [](std::initializer_list<int64_t> pages, int64_t tolerance = 0) {
    GrowthJudge judge({{"pages", tolerance}});
    for (const int64_t value : pages) judge.add({{"pages", "", value}});
    return texts(judge.leaks());
  };
  EXPECT_TRUE(leaks({5, 6, 8, 9}).starts_with("pages grows in every round: by 1, 2, 1\n"));
  EXPECT_EQ(leaks({5, 2053, 2060, 2060}), "");
  EXPECT_EQ(leaks({5, 15, 25}, 10), "");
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

TEST_F(Frames, DoNotGoBackInTimeButForAStall) {
  expect.frames = {1, 9};
  for (uint32_t i = 0; i < 5; ++i) add(i, i == 2 ? 3100 : 4000 + 33 * i);
  EXPECT_EQ(misses(), "");
  frames = {{}, Pace::lockstep};
  for (uint32_t i = 0; i < 4; ++i) add(i, 4000 - i);
  EXPECT_EQ(misses(), "the timestamps go back in 3 of 3 steps");
}

TEST_F(Frames, AreNotStampedLongBeforeTheirBufferWasQueued) {
  expect.frames = {1, 1};
  const std::vector<std::byte> pixels(8192);
  frames.add({64, 64, 128, 0x30314142, 8192},
             {0, 0, 4'100'000'000, 5'000'000'000, 0, 8192, 4'950'000'000}, pixels, Stage());
  EXPECT_EQ(misses(), "frame 0 has timestamp 4100000000 ns, but was queued only at 4950000000 ns");
}

TEST_F(Frames, HaveOnePixelHashWhateverTheirPadding) {
  expect.frames = {1, 1};
  for (const uint32_t stride : {128U, 256U}) {
    std::vector<std::byte> bytes(stride * 64 + 4096, std::byte{0xaa});
    for (size_t y = 0; y < 64; ++y) std::fill_n(&bytes[y * stride], 128, std::byte{});
    const auto size = static_cast<uint32_t>(bytes.size());
    frames = {{}, Pace::lockstep};
    frames.add({64, 64, stride, 0x30314142, size}, {0, 0, 1, 2, 0, size}, bytes, Stage());
    // sha256sum of 8192 zero bytes.
    expect.pixels_sha256 = {"9f1dcbc35c350d60"};
    EXPECT_EQ(misses(), "");
    expect.pixels_sha256 = {"00000000"};
    EXPECT_TRUE(misses().starts_with("the pixels of frame 0 have hash 9f1dcbc3")) << misses();
  }
}

TEST_F(Frames, MissEachOtherExpectationThatDoesNotHold) {
  for (uint32_t i = 0; i < 3; ++i) add(i, i + 1);
  const auto misses_with = [&](auto Expectation::* key, const auto& value,
                               const Marks& marks = {}) {
    expect = {};
    expect.*key = value;
    return misses(marks);
  };
  EXPECT_EQ(misses_with(&Expectation::sequence, SequenceRule::gaps),
            "the sequence numbers have no gap");
  EXPECT_EQ(misses_with(&Expectation::error_frames, Range{1, 1}),
            "0 frames carry V4L2_BUF_FLAG_ERROR; expected 1");
  EXPECT_EQ(misses_with(&Expectation::same_frames_as, "a", {{"a", {{}, {{0, 0, "other"}}, {}}}}),
            "frame 0 differs from the one at mark 'a'");
  add(1, 9);
  EXPECT_TRUE(misses_with(&Expectation::sequence, SequenceRule::increasing)
                  .ends_with("frame 3 has sequence number 1; expected at least 3"));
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

TEST_F(Frames, ThatAreFlaggedMustShowTheSceneToo) {
  for (uint32_t i = 0; i < 3; ++i) add(i, i + 1, 0, 0x40);
  expect.error_frames = {3, 3};
  expect.matches_scene = true;
  EXPECT_TRUE(misses().starts_with("frame 0 does not show the scene")) << misses();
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
