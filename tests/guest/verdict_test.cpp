// Green must mean that the user's code ran, and red that it is wrong.

#include <gmock/gmock.h>

#include <csignal>

#include "base/paths.h"
#include "base/private_dir.h"
#include "base/text.h"
#include "guest/program.h"
#include "testing/report/formats.h"

namespace ipuemu::verdict_test {
namespace {

using testing::HasSubstr;

class Verdicts : public testing::Test {
 protected:
  std::string scenario(const std::string& name, const std::string& body) {
    write_file(folder / name, R"({"version": 1, "summary": "s", "board": "lnl", )" + body + "}");
    return folder / name;
  }

  static std::string change(const std::string& name) {
    return data_dir() / "driver/changes" / (name + ".patch");
  }

  const PrivateDir folder;
};

TEST_F(Verdicts, NeedAScenarioThatCanRun) {
  const ProcessResult run = run_ipuemu({"test", "--board", "adl", "--tag", "hal"});
  EXPECT_EQ(run.status, 2);
  EXPECT_THAT(run.errors, HasSubstr("nothing would be tested: it is only for ipu7 boards"));
}

TEST_F(Verdicts, ComeFromBoardsThatUseTheChange) {
  Arguments test{"test",       "--list",  "smoke/lnl-secure",
                 "faults/i2c", "--patch", "ipu6-format-while-busy"};
  const ProcessResult run = run_ipuemu(test);
  EXPECT_THAT(run.output, HasSubstr("intel_ipu6_isys (patched)")) << run.errors;
  EXPECT_THAT(run.output, testing::ContainsRegex("smoke/lnl-secure: [0-9]+ steps on ipu6ep"));
  EXPECT_THAT(run.output, HasSubstr("faults/i2c: not run, as its board uses none of the changed"));
  test.insert(test.end(), {"--board", "ptl"});
  EXPECT_EQ(run_ipuemu(test).status, 2);
}

TEST_F(Verdicts, OfAnEarlierRunDoNotOutlastAFailedBuild) {
  write_file(folder / "junit.xml", "old");
  write_file(folder / "own.xml", "old");
  write_file(folder / "a.patch", "--- a/ipu7.c\n+++ b/ipu7.c\n@@ -1 +1 @@\n-no such line\n+x\n");
  const ProcessResult run = run_ipuemu({"test", "--tag", "smoke", "--patch", folder / "a.patch",
                                        "--out", folder.path(), "--junit", folder / "own.xml"});
  EXPECT_EQ(run.status, 125) << run.errors;
  EXPECT_FALSE(fs::exists(folder / "junit.xml") || fs::exists(folder / "own.xml"));
}

TEST_F(Verdicts, NeverReplaceAnInput) {
  const std::string part = scenario("part.json", R"("steps": [{"suspend": {}}])");
  const std::string whole = scenario("bug.json", R"("steps": [{"include": "part.json"}])");
  const std::string before = read_file(part) + read_file(whole);
  write_file(folder / "results.json", json_report({}));
  for (const Arguments& test : std::vector<Arguments>{
           {"test", whole, "--trace", folder / "." / "bug.json"},
           {"test", whole, "--record", part},
           {"test", whole, "--junit", part},
           {"test", whole, "--baseline", folder.path(), "--out", folder.path()}}) {
    const ProcessResult run = run_ipuemu(test);
    EXPECT_EQ(run.status, 2) << join(test, " ");
    EXPECT_THAT(run.errors, HasSubstr("would replace the input"));
  }
  EXPECT_EQ(read_file(part) + read_file(whole), before);
  EXPECT_TRUE(fs::exists(folder / "results.json"));
}

TEST_F(Verdicts, AndTheFirstRoundsTraceOutlastCtrlC) {
  const std::string file =
      scenario("bug.json", R"("steps": [{"reset": {}, "expect": {"errno": "EBUSY"}}])");
  BackgroundRun run(ipuemu_command(
      {"test", file, "--rounds", "2", "--trace", folder / "trace.txt", "--out", folder / "out"}));
  ASSERT_TRUE(run.wait_for("round 2 of 2")) << run.text();
  const std::string trace = read_file(folder / "trace.txt");
  const Clock::time_point deadline = Clock::now() + 60s;
  while (!fs::exists(folder / "trace-round2.txt") && Clock::now() < deadline)
    wait_for_events({}, Clock::now() + 20ms);
  run.process().signal(SIGINT);
  EXPECT_EQ(run.finish(), 128 + SIGINT);
  EXPECT_TRUE(!trace.empty() && read_file(folder / "trace.txt") == trace);
  EXPECT_THAT(read_file(folder / "out/junit.xml"), HasSubstr("the step succeeded; expected EBUSY"));
}

TEST_F(Verdicts, OfASweepKeepACrashThatAFreshGuestDoesNotRepeat) {
  // One guest runs the steps to plan, with the fault, and to recover. A fresh one has no plan to
  // make.
  const std::string file = scenario("load.json", R"("steps": [{"start": {}},
      {"run": "echo >>/tmp/n; test $(wc -l </tmp/n) != 3 || echo c >/proc/sysrq-trigger"}, {"finish": {}}])");
  const ProcessResult run =
      run_ipuemu({"sweep", file, "--only", "power.slow", "--step", "1", "--out", folder / "out"});
  EXPECT_EQ(run.status, 1) << run.errors;
  EXPECT_THAT(run.output, HasSubstr("flaky     power.slow at step 1"));
  EXPECT_THAT(read_file(folder / "out/report.html"), HasSubstr("sysrq triggered crash"));
}

TEST_F(Verdicts, PassADriverThatOnlyDiffers) {
  const std::string intx =
      scenario("intx.json", R"("intx": "if-supported", "steps": [{"capture": {}}])");
  Arguments test{
      "test", "smoke/lnl-secure", "smoke/formats", "06-stale-cache-lines", intx, "--jobs", "1"};
  for (const char* name :
       {"ipu7/log-messages", "ipu7/stride-256", "ipu7/message-pool-on-demand",
        "ipu7/frame-integrity", "ipu7/mainline-timestamp", "mainline/needs-msi"}) {
    test.insert(test.end(), {"--patch", change(name)});
  }
  const ProcessResult run = run_ipuemu(test);
  EXPECT_EQ(run.status, 0) << run.output << run.errors;
  EXPECT_THAT(run.output, HasSubstr("fixed     field-reports/06-stale-cache-lines"));
  EXPECT_THAT(run.output, HasSubstr("does not bind without MSI"));
  EXPECT_THAT(run.output, HasSubstr("3 passed, 1 known bug fixed"));
}

TEST_F(Verdicts, FindTheOneBugOfAMailedSeries) {
  const ProcessResult made = run_process({{"bash", "-ec", R"sh(
      "$0" driver checkout --module ov02c10 sensor; "$0" driver checkout ipu
      echo 'INTEL IPU7' >MAINTAINERS
      mail() {
        sed "$4" "$2" | diff -u --label "a/$3" --label "b/$3" "$2" - | cat <(printf 'Why.\n---\n') - | base64 |
          cat <(printf 'From 0 Mon Sep 17 00:00:00 2001\nSubject: [PATCH %s/3] Change %s\n' "$1" "$2"
                printf 'Content-Transfer-Encoding: base64\n\n') - <(echo)
      }
      { mail 1 sensor/ov02c10.c drivers/media/i2c/ov02c10.c 's/failed to find sensor/no sensor/'
        mail 2 ipu/ipu7-isys-csi-phy.c drivers/staging/media/ipu7/ipu7-isys-csi-phy.c 's/lanes - 1)/lanes)/'
        mail 3 MAINTAINERS MAINTAINERS 's/IPU7/IPU7 DRIVER/'
      } >series.mbox)sh",
                                           ipuemu_command({}).arguments.front()},
                                          {},
                                          folder.path()});
  ASSERT_EQ(made.status, 0) << made.errors;

  const std::string file = scenario("a.json", R"("steps": [{"capture": {"frame_timeout": 2}}])");
  const ProcessResult run = run_ipuemu(
      {"test", "--patch", folder / "series.mbox", "--baseline", file, "--out", folder / "out"});
  EXPECT_EQ(run.status, 1) << run.errors;
  const std::string reply = read_file(folder / "out/reply.txt");
  EXPECT_THAT(run.output, testing::EndsWith(reply));
  for (const char* part :
       {"[PATCH 3/3] Change MAINTAINERS", "Changed modules: intel_ipu7_isys, ov02c10\n",
        "1 new problem, 0 fixed, 0 unchanged", "New: check phy.lanes failed"}) {
    EXPECT_THAT(reply, HasSubstr(part));
  }
}

}  // namespace
}  // namespace ipuemu::verdict_test
