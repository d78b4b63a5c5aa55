// Recordings of real guests.

#include <gmock/gmock.h>

#include <csignal>

#include "base/private_dir.h"
#include "guest/program.h"

namespace ipuemu {
namespace {

using testing::HasSubstr;

class Recording : public testing::Test {
 protected:
  void record_scenario(const std::string& json) {
    write_file(folder / "scenario.json", json);
    const ProcessResult result = run_ipuemu({"test", folder / "scenario.json", "--record", file});
    ASSERT_EQ(result.status, 0) << result.output << result.errors;
  }

  /// Returns what the replay says.
  std::string expect_identical(Arguments options = {}) {
    options.insert(options.begin(), {"replay", file});
    const ProcessResult result = run_ipuemu(options);
    EXPECT_EQ(result.status, 0) << result.output << result.errors;
    EXPECT_THAT(result.output, testing::StartsWith("identical: "));
    return result.output + result.errors;
  }

  const PrivateDir folder;
  const Path file = folder / "run.rec";
};

TEST_F(Recording, OfAHundredFramesReplaysIdentically) {
  record_scenario(R"({"version": 1, "summary": "100 frames", "pace": "realtime",
    "steps": [{"capture": {"frames": 100, "size": "1364x768"}}]})");
  EXPECT_THAT(expect_identical(), testing::ContainsRegex("and 10[0-9] frames"));
  EXPECT_LT(fs::file_size(file), 4U << 20);
  expect_identical({"--firmware", "ipu7-isys"});
}

TEST_F(Recording, CoversScenesFaultsSuspendAndAnIommu) {
  record_scenario(R"({"version": 1, "summary": "everything", "iommu": true, "seed": 7,
    "kernel_arguments": ["pci=nomsi"], "steps": [
      {"capture": {"frames": 2, "size": "1364x768"}},
      {"scene": {"name": "motion", "brightness": 0.5}},
      {"inject": "csi2.missing-frame", "probability": 0.5, "times": 2},
      {"capture": {"frames": 8, "size": "1364x768"}},
      {"suspend": {}},
      {"capture": {"frames": 2, "camera": "back"}}]})");
  expect_identical();
}

TEST_F(Recording, ThroughTheIspHoldsNoFrames) {
  const ProcessResult result =
      run_ipuemu({"capture", "--via", "hal", "--size", "640x480", "--frames", "5", "--no-png",
                  "--pace", "lockstep", "--record", file, "--out", folder / "frames"});
  ASSERT_EQ(result.status, 0) << result.errors;
  expect_identical({"--firmware", "ipu7-psys"});
  // Less than one raw frame of the sensor's smallest mode.
  EXPECT_LT(fs::file_size(file), 1364U * 768 * 2);
}

TEST_F(Recording, OfAKilledRunReplaysUpToTheCut) {
  BackgroundRun run(ipuemu_command(
      {"run", "--record", file, "--", "sh", "-c", "cam -c1 -C -s role=raw,width=1364,height=768"}));
  ASSERT_TRUE(run.wait_for("seq: 0000")) << run.text();
  run.process().signal(SIGKILL);
  run.finish();
  const ProcessResult result = run_ipuemu({"replay", file});
  EXPECT_EQ(result.status, 2);
  EXPECT_THAT(result.errors, HasSubstr("cut short"));
  EXPECT_THAT(result.output, testing::StartsWith("no difference up to the cut: "));
  EXPECT_THAT(result.output, testing::Not(HasSubstr("and 0 frames")));
}

}  // namespace
}  // namespace ipuemu
