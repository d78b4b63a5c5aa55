// What `test`, `merge` and `sweep` make of a real guest. `./dev test scenarios` runs the suite.

#include <gmock/gmock.h>

#include "base/private_dir.h"
#include "guest/program.h"

namespace ipuemu {
namespace {

using testing::HasSubstr;

std::string scenario_file(const PrivateDir& folder, const std::string& name,
                          const std::string& body) {
  write_file(folder / name, R"({"version": 1, "summary": "s", "board": "lnl", )" + body + "}");
  return folder / name;
}

TEST(Scenarios, NameEachKindOfProblem) {
  const PrivateDir folder;
  const std::string file = scenario_file(folder, "my bug.json", R"("steps": [
    {"inject": "firmware.boot-failure"}, {"capture": {}},
    {"inject": "sensor.wrong-width"}, {"capture": {}, "expect": {"matches_scene": true}},
    {"run": "echo hello; exit 3", "expect": {"probes": {"isys.powered": 1}}},
    {"inject": "cse.reply-lost"}])");
  const ProcessResult run =
      run_ipuemu({"test", file, "--keep-going", "--seed", "7", "--trace", folder / "trace.json"});
  EXPECT_EQ(run.status, 1) << run.errors;
  for (const char* line :
       {"step 2: the kernel warned: WARNING: ", "critical boot state error",
        "step 2: VIDIOC_STREAMON failed", "step 4: check isys.frame-size failed",
        "step 4: frame 0 does not show the scene",
        "step 5: the command ended with status 3; expected 0\n      hello",
        "step 5: probe isys.powered is 0; expected 1", "the fault cse.reply-lost never fired"}) {
    EXPECT_THAT(run.output, HasSubstr(line));
  }
  EXPECT_THAT(run.output, HasSubstr("ipuemu test '" + file + "' --seed 7"));
  EXPECT_THAT(read_file(folder / "trace.json"), HasSubstr("1: inject firmware.boot-failure"));
}

TEST(Scenarios, ShardsMergeAndAFixedBugIsReported) {
  const PrivateDir folder;
  const PrivateDir out;
  scenario_file(folder, "fixed.json", R"("known_bugs": [{"summary": "old", "signature": "x"}],
                                          "steps": [{"boot": {}}])");
  scenario_file(folder, "crash.json", R"("steps": [{"run": "echo c >/proc/sysrq-trigger"}])");
  EXPECT_EQ(run_ipuemu({"test", folder.path(), "--shard", "1/2", "--out", out / "1"}).status, 1);
  EXPECT_EQ(run_ipuemu({"test", folder.path(), "--shard", "2/2", "--out", out / "2"}).status, 0);

  const ProcessResult half = run_ipuemu({"merge", out / "2"});
  EXPECT_EQ(half.status, 2);
  EXPECT_THAT(half.errors, HasSubstr("lack shard 1/2"));

  const ProcessResult merged = run_ipuemu({"merge", out / "1", out / "2", "--ktap"});
  EXPECT_EQ(merged.status, 1);
  EXPECT_THAT(merged.output, testing::StartsWith("KTAP version 1\n1..2\n# ipuemu "));
  EXPECT_THAT(merged.output, HasSubstr("crashed: Kernel panic - not syncing: sysrq"));
  EXPECT_THAT(merged.output, HasSubstr("# note: it stopped at step 1, so later steps"));
  EXPECT_THAT(merged.output, HasSubstr("not ok 1 crash\nok 2 fixed # no longer fails: old\n"));
}

TEST(Scenarios, ASweepTellsRecoveryFromDamage) {
  const ProcessResult run =
      run_ipuemu({"sweep", "--jobs", "1", "--step", "1", "--only", "firmware.open-error", "--only",
                  "firmware.start-error", "--only", "i2c.nak-stream-on"});
  EXPECT_EQ(run.status, 1) << run.errors;
  EXPECT_THAT(run.output, HasSubstr("passed    firmware.open-error at step 1"));
  EXPECT_THAT(run.output, HasSubstr("failed    i2c.nak-stream-on at step 1"));
  EXPECT_THAT(run.output, HasSubstr("sweep lifecycle/workload --only i2c.nak-stream-on --step 1"));
}

}  // namespace
}  // namespace ipuemu
