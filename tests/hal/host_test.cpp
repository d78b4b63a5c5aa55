// The host's judges of the HAL must themselves notice what is wrong.

#include <gmock/gmock.h>

#include "base/error.h"
#include "base/text.h"
#include "testing/scenario/hal_judge.h"
#include "vm/capture/hal_capture.h"

namespace ipuemu {
namespace {

using testing::HasSubstr;

/// Two requests for one stream, then a word for each event: its kind, and its request.
std::string violations_of(const std::string& script) {
  HalLedger ledger(0);
  for (const std::string& word : split("q0 q1 " + script, ' ')) {
    using enum HalEvent::Kind;
    const auto frame = static_cast<uint32_t>(word[1] - '0');
    const hal::Nanoseconds time(frame + 1);
    const std::map<char, HalEvent> events{
        {'q', {.kind = submitted, .streams = 1}},
        {'s', {.kind = shutter, .time = time}},
        {'p', {.kind = result, .has_partial = 1, .partial = {.timestamp = time}}},
        {'f', {.kind = result, .has_final = 1}},
        {'b', {.kind = result, .streams = 1}},
        {'x', {.kind = result, .streams = 1, .failed = 1}},
        {'R', {.kind = error, .error = hal::ErrorKind::request}},
        {'D', {.kind = error, .error = hal::ErrorKind::device}},
        {'.', {.kind = drained}}};
    HalEvent event = events.at(word[0]);
    event.frame = frame;
    ledger.hear(event, {}, [](const HalFrame&) {});
  }
  return join(ledger.take_violations(), "\n");
}

TEST(HalOrderingRules, AreEachEnforced) {
  EXPECT_EQ(violations_of("s0 p0 R1 b0 f0 x1 .0"), "");
  for (const auto& [script, complaint] : std::map<std::string, std::string>{
           {"s1", "request 1 got its shutter or error before an earlier one"},
           {"s0 R0", "second shutter"},
           {"b0", "before its shutter"},
           {"s0 f0", "before the partial"},
           {"R0 p0", "after an error"},
           {"s0 s1 b1", "buffer before an earlier"},
           {"s0 s1 p1 f1", "final result before an earlier"},
           {"s0 b0 b0", "buffer twice"},
           {"s0 x0", "disagree"},
           {"R0 b0", "disagree"},
           {"R0 x0 x0", "not in flight"},
           {"R0 x0 .0", "request 1 was still open"},
           {"D0", "still open at the device error"}}) {
    EXPECT_THAT(violations_of(script), HasSubstr(complaint)) << script;
  }
}

std::string misses_of(const std::vector<float>& gains, const ResultRule& rule) {
  Expectation expect;
  expect.results = {rule};
  const Marks marks;
  HalJudge judge(expect, marks);
  for (const float gain : gains) {
    HalFrame frame;
    frame.captured = hal::CaptureMetadata{.gain = gain};
    if (gain == 0) frame.errors = {hal::ErrorKind::buffer};
    judge.add(frame);
  }
  return join(judge.judge(gains.size(), {}, Stage()), "\n");
}

TEST(HalResultRules, CoverTheirFramesAndNoticeOscillation) {
  const ResultRule odd_ones{.from = 1, .every = 2, .values = {{"gain", "", {2, 2}, ""}}};
  EXPECT_EQ(misses_of({1, 2, 1, 2}, odd_ones), "");
  EXPECT_EQ(misses_of({1, 2, 1, 3}, odd_ones), "frame 3 has gain 3.0000; expected 2 (results[0])");
  EXPECT_THAT(misses_of({1}, odd_ones), HasSubstr("covers no good frame"));
  EXPECT_THAT(misses_of({}, odd_ones), HasSubstr("covers no good frame"));
  EXPECT_THAT(misses_of({0, 2}, odd_ones), HasSubstr("1 buffer errors; expected 0"));
  EXPECT_EQ(misses_of({8, 4, 2, 2.02F, 2}, {.monotonic = "gain"}), "");
  EXPECT_THAT(misses_of({8, 1.8F, 2}, {.monotonic = "gain"}), HasSubstr("frame 2 turns back"));
  EXPECT_THAT(misses_of({1}, {.monotonic = "level"}), HasSubstr("no such picture"));
}

TEST(HalExpectations, EachFailWhenTheyDoNotHold) {
  const auto misses = [](const Expectation& expect) {
    const Marks marks{{"a", {{}, {{0, 0, "other"}}, {}}}};
    HalJudge judge(expect, marks);
    HalFrame frame;
    frame.captured.emplace();
    frame.pictures[HalStream::still].emplace();
    judge.add(frame);
    return join(judge.judge(1, {}, Stage()), "\n");
  };
  const auto with = [](auto Expectation::* key, const auto& value) {
    Expectation expect;
    expect.*key = value;
    return expect;
  };
  using Rules = std::vector<ResultRule>;
  EXPECT_EQ(misses({}), "");
  EXPECT_EQ(misses(with(&Expectation::frames, Range{2, 2})), "1 requests succeeded; expected 2");
  EXPECT_THAT(misses(with(&Expectation::sequence, SequenceRule::gaps)), HasSubstr("no gap"));
  EXPECT_THAT(misses(with(&Expectation::same_frames_as, "a")), HasSubstr("differs from the one"));
  EXPECT_THAT(misses(with(&Expectation::sha256, std::vector<std::string>{"00"})),
              HasSubstr("has hash"));
  EXPECT_THAT(misses(with(&Expectation::matches_scene, true)),
              HasSubstr("a still cannot be compared"));
  EXPECT_THAT(
      misses(with(&Expectation::results, Rules{{.states = {{"exposure_state", "locked"}}}})),
      HasSubstr("expected locked"));
}

TEST(HalSettingChanges, LastFromTheirFrameOnButATriggerDoesNot) {
  const std::vector<HalShot> shots =
      plan_hal_shots({{"focus_trigger", "start", 2}, {"gain", "3", 6}, {"temperature", "3000"}}, 9);
  std::vector<std::tuple<uint32_t, bool, float>> seen;
  for (const HalShot& shot : shots) {
    EXPECT_EQ(shot.settings.white_balance.kelvin, 3000);
    seen.emplace_back(shot.times, shot.settings.focus.trigger == hal::FocusTrigger::start,
                      shot.settings.exposure.gain);
  }
  EXPECT_EQ(seen, (decltype(seen){{2, false, 1}, {1, true, 1}, {3, false, 1}, {3, false, 3}}));
  EXPECT_THROW(plan_hal_shots({{"gain", "2", 9}}, 9), Error);
  EXPECT_THROW(plan_hal_shots({{"crop", "10x10"}}, 9), Error);
}

}  // namespace
}  // namespace ipuemu
