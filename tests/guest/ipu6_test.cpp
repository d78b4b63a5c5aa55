// The IPU6 under its stock driver. The folder scenarios/ipu6 has the other boards.

#include <gmock/gmock.h>

#include "base/text.h"
#include "guest/program.h"

namespace ipuemu::ipu6_guest {
namespace {

using testing::HasSubstr;
using testing::Not;

TEST(Ipu6, PassesTheSmokeScenariosOfTheIpu7) {
  const ProcessResult run = run_ipuemu({"test", "smoke/lnl-secure", "smoke/lnl-nonsecure",
                                        "smoke/formats", "--board", "adl", "--jobs", "1"});
  EXPECT_EQ(run.status, 0) << run.errors;
  EXPECT_THAT(run.output, HasSubstr("3 passed"));
}

TEST(Ipu6, PassesASmokeScenarioOnDebiansStableKernel) {
  const ProcessResult run =
      run_ipuemu({"test", "smoke/ptl-nonsecure", "--board", "adl", "--kernel", "6.12"});
  EXPECT_EQ(run.status, 0) << run.errors;
  EXPECT_THAT(run.output, HasSubstr("1 passed"));
}

TEST(Ipu6, PassesV4l2Compliance) {
  // Its streaming tests need one link to carry video and metadata in turn, which none does.
  const ProcessResult run = run_in_guest(R"sh(set -e
      cam --list
      v4l2-compliance --device /dev/video8
      v4l2-compliance --subdev-device "$(media-ctl -e 'Intel IPU6 CSI2 1')"
      v4l2-compliance --media-device-only /dev/media0)sh",
                                         {"--board", "adl"});
  EXPECT_EQ(run.status, 0) << last_lines(run.errors, 20);
  EXPECT_THAT(run.output, HasSubstr("2: Internal back camera"));
  EXPECT_THAT(run.output, HasSubstr("Total for intel-ipu6 device"));
  EXPECT_THAT(run.output, Not(HasSubstr("fail: ")));
}

}  // namespace
}  // namespace ipuemu::ipu6_guest
