#include <gtest/gtest.h>

#include "base/printable.h"
#include "base/text.h"
#include "support/refusal.h"
#include "testing/report/formats.h"
#include "testing/report/tested.h"

namespace ipuemu {
namespace {

ScenarioResult result(const std::string& name, Verdict verdict,
                      std::vector<Problem> problems = {}) {
  ScenarioResult made;
  made.name = name;
  made.verdict = verdict;
  made.command = "ipuemu test " + name;
  made.seconds = 1.5;
  made.problems = std::move(problems);
  return made;
}

SuiteResult mixed_suite() {
  return {result("good", Verdict::passed),
          result("known", Verdict::known_bug, {{ProblemKind::oops, "oops", "1", "a & b"}}),
          result("bad#1", Verdict::failed, {{ProblemKind::check, "x < y\n  fix", "2"}})};
}

/// The text in every field that a scenario, a guest or a merged file can fill.
ScenarioResult filled_with(const std::string& text) {
  ScenarioResult made =
      result(text, Verdict::failed, {{ProblemKind::log, text, text}, {{}, text, text, text}});
  made.summary = made.machine = made.why_skipped = text;
  made.fixed_bugs = made.notes = {text};
  made.steps = {{text, text, 1, 1ms, 2ms, {{7, 8, text}}, true, "data:image/" + text, {text}}};
  made.timeline = {{1500us, text, text, true}};
  made.coverage = {{text, text, 1, 2}};
  made.tested = {
      text, text, {text}, {{text, text}}, {{text, text, text, true, ModuleState::loaded}}, {text}};
  made.baseline = text;
  made.problems[0].change = Change::added;
  made.fixed_problems = {{ProblemKind::log, text, text, text, true}};
  return made;
}

const std::array<std::string (*)(const SuiteResult&), 4> formats{
    html_report, junit_report, ktap_report,
    [](const SuiteResult& suite) { return json_report(suite); }};

TEST(Text, KeepsUtf8AndSpellsOutTheRest) {
  EXPECT_EQ(printable("é✓😀\t\n"), "é✓😀\t\n");
  EXPECT_EQ(printable("\x1b[0m\xff\xc0\xaf\xed\xa0\x80\xe2\x9c"),
            R"(\x1b[0m\xff\xc0\xaf\xed\xa0\x80\xe2\x9c)");
  EXPECT_EQ(escape_markup("<a b='c' d=\"&\">"), "&lt;a b=&#39;c&#39; d=&quot;&amp;&quot;&gt;");
}

TEST(Report, Ktap) {
  EXPECT_EQ(ktap_report(mixed_suite()), R"(KTAP version 1
1..3
ok 1 good
ok 2 known # XFAIL a & b
# step 2: x < y
#   fix
# repeat with: ipuemu test bad#1
not ok 3 bad_1
)");
}

TEST(Report, Junit) {
  EXPECT_EQ(junit_report(mixed_suite()), R"(<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="ipuemu" tests="3" failures="1" errors="0" skipped="1" time="4.500">
    <testcase classname="ipuemu" name="good" time="1.500"></testcase>
    <testcase classname="ipuemu" name="known" time="1.500"><skipped message="known bug: a &amp; b"/></testcase>
    <testcase classname="ipuemu" name="bad#1" time="1.500"><failure message="step 2: x &lt; y">step 2: x &lt; y
  fix
repeat with: ipuemu test bad#1
</failure></testcase>
  </testsuite>
</testsuites>
)");
}

TEST(Report, EveryFormatShowsWhatWasNotChecked) {
  SuiteResult suite = mixed_suite();
  suite[0].notes = {"a check was skipped"};
  for (const auto format : formats) {
    EXPECT_NE(format(suite).find("a check was skipped"), std::string::npos);
  }
}

TEST(Report, EveryFormatBeginsWithWhatWasTested) {
  SuiteResult suite = mixed_suite();
  suite[0].tested = {"9.8.7",
                     "7.3.4+deb13",
                     {"ipu7-staging"},
                     {{"fix the ISR", "aaaabbbbcccc00"}},
                     {{"intel_ipu7", "patched", "ddddeeeeffff00", true, ModuleState::loaded}}};
  suite[1].tested = suite[0].tested;
  suite[1].tested.modules[0].state = ModuleState::bound;
  for (const auto format : formats) {
    const std::string report = format(suite);
    const size_t first_result = std::min(report.find("good"), report.find("x &lt; y"));
    for (const char* fact : {"9.8.7", "7.3.4+deb13", "ipu7-staging", "fix the ISR", "aaaabbbbcccc",
                             "intel_ipu7", "patched", "ddddeeeeffff", "bound"}) {
      EXPECT_LT(report.find(fact), first_result) << fact << " in " << report;
    }
  }
  EXPECT_TRUE(unbound_changes(tested_in(suite)).empty());
  EXPECT_EQ(unbound_changes(suite[0].tested), std::set<std::string>{"intel_ipu7"});
}

TEST(Report, NoTextBecomesMarkup) {
  const SuiteResult suite{filled_with("\"><script>\x01")};
  for (const std::string& page : {html_report(suite), junit_report(suite)}) {
    EXPECT_EQ(page.find("<script"), std::string::npos);
    EXPECT_EQ(page.find('\x01'), std::string::npos);
    EXPECT_NE(page.find("&quot;&gt;&lt;script&gt;\\x01"), std::string::npos);
  }
}

TEST(Report, JsonCarriesEverythingThatThePageShows) {
  const SuiteResult suite{filled_with("text")};
  const SuiteResult back = parse_json_report(json_report(suite), "file").scenarios;
  EXPECT_EQ(html_report(back), html_report(suite));
  EXPECT_EQ(back.at(0).timeline.at(0).time, 1500us);
  EXPECT_NO_THROW(json_report({filled_with("\xff")}));
  for (const std::string& wrong :
       {std::string("{"), std::string(R"({"version": 2, "scenarios": []})"),
        std::string(R"({"version": 1, "scenarios": [], "shard": {"index": 0, "count": 2}})"),
        std::string(100'000, '[')}) {
    EXPECT_THROW(parse_json_report(wrong, "file"), Error);
  }
}

TEST(Results, GiveAnExitStatusAndATally) {
  SuiteResult suite = mixed_suite();
  EXPECT_EQ(tally(suite), "1 passed, 1 known bug, 1 failed");
  EXPECT_EQ(exit_status(suite), ExitStatus::scenario_failed);
  suite.back().verdict = Verdict::error;
  EXPECT_EQ(exit_status(suite), ExitStatus::infrastructure);
  suite.back().verdict = Verdict::fixed;
  EXPECT_EQ(exit_status(suite), ExitStatus::success);
}

TEST(Results, MergeOnceEachAndSumCoverage) {
  SuiteResult a{result("z", Verdict::passed)};
  SuiteResult b{result("a", Verdict::passed)};
  a[0].coverage = {{"mmu", "BASE", 1, 2}};
  b[0].coverage = {{"mmu", "BASE", 10, 20}, {"cse", "DATA", 0, 0}};
  const SuiteResult merged = merge({{a}, {b}});
  EXPECT_EQ(merged.at(0).name, "a");
  const std::vector<RegisterCoverage> totals = total_coverage(merged);
  ASSERT_EQ(totals.size(), 2U);
  EXPECT_EQ(totals[1].reads, 11U);
  EXPECT_EQ(totals[1].writes, 22U);
  EXPECT_NE(html_report(merged).find("touched 1 of 2"), std::string::npos);
  EXPECT_THROW(merge({{a}, {a}}), Error);
}

TEST(Results, AreNotMergedWithoutEveryShardOfOneRun) {
  const auto shard = [](unsigned index, const std::string& kernel = "7.3") {
    ScenarioResult one = result(std::to_string(index), Verdict::passed);
    one.tested.kernel = kernel;
    return parse_json_report(json_report({one}, {index, 3}), "file");
  };
  EXPECT_EQ(refusal_of([&] { merge({shard(2)}); }),
            "the results lack shard 1/3, 3/3; give every shard");
  EXPECT_EQ(merge({shard(3), shard(1), shard(2)}).size(), 3U);
  EXPECT_TRUE(refusal_of([&] {
                merge({shard(1), shard(2), shard(3, "7.2")});
              }).starts_with("the shards are not of one run"));
}

TEST(Results, OfWhichNoneRanAreRefused) {
  SuiteResult suite{result("a", Verdict::skipped)};
  suite[0].why_skipped = "it is only for ipu7 boards";
  EXPECT_TRUE(refusal_of([&] { require_some_run(suite); }).ends_with("only for ipu7 boards"));
  suite.push_back(result("b", Verdict::known_bug));
  EXPECT_NO_THROW(require_some_run(suite));
}

}  // namespace
}  // namespace ipuemu
