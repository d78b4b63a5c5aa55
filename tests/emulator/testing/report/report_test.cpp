#include <gtest/gtest.h>

#include "base/printable.h"
#include "base/text.h"
#include "testing/report/formats.h"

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
  return made;
}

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
  for (const auto format : {html_report, junit_report, ktap_report, json_report}) {
    EXPECT_NE(format(suite).find("a check was skipped"), std::string::npos);
  }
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
  const SuiteResult back = parse_json_report(json_report(suite), "file");
  EXPECT_EQ(html_report(back), html_report(suite));
  EXPECT_EQ(back.at(0).timeline.at(0).time, 1500us);
  EXPECT_NO_THROW(json_report({filled_with("\xff")}));
  for (const std::string& wrong :
       {std::string("{"), std::string(R"({"version": 2, "scenarios": []})"),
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
  const SuiteResult merged = merge({a, b});
  EXPECT_EQ(merged.at(0).name, "a");
  const std::vector<RegisterCoverage> totals = total_coverage(merged);
  ASSERT_EQ(totals.size(), 2U);
  EXPECT_EQ(totals[1].reads, 11U);
  EXPECT_EQ(totals[1].writes, 22U);
  EXPECT_NE(html_report(merged).find("touched 1 of 2"), std::string::npos);
  EXPECT_THROW(merge({a, a}), Error);
}

TEST(Results, DifferInVerdictsAndReproducibleFramesOnly) {
  const SuiteResult first{filled_with("a")};
  SuiteResult second = first;
  second[0].steps[0].frames[0].timestamp_ns = 99;
  EXPECT_TRUE(differences(first, second).empty());
  second[0].steps[0].frames[0].sha256 = "b";
  second[0].verdict = Verdict::passed;
  EXPECT_EQ(join(differences(first, second), "|"),
            "a: failed, then passed|a: step a: frame 0 was sequence 7 with hash a, then sequence 7 "
            "with b");
  second[0].steps[0].reproducible = false;
  EXPECT_EQ(differences(second, first).size(), 1U);
}

}  // namespace
}  // namespace ipuemu
