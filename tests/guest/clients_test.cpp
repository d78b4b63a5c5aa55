// Debian's own camera clients, on the emulated hardware.

#include <gmock/gmock.h>

#include "base/text.h"
#include "guest/program.h"

namespace ipuemu {
namespace {

using testing::Each;
using testing::HasSubstr;
using testing::SizeIs;

std::vector<std::string> lines_with(const std::string& text, std::string_view words) {
  std::vector<std::string> lines = split(text, '\n');
  std::erase_if(lines,
                [&](const std::string& line) { return line.find(words) == std::string::npos; });
  return lines;
}

TEST(Clients, CamListsBothCamerasOfPtlAndV4l2CompliancePasses) {
  // cam leaves the first camera linked to /dev/video0, in a small mode.
  const ProcessResult run = run_in_guest(R"(
      cam --list --camera 1 --capture=1 --stream role=raw,width=1364,height=768
      v4l2-compliance --device /dev/video0 --streaming=5
      for node in /dev/v4l-subdev*; do v4l2-compliance --subdev-device $node; done
      v4l2-compliance --media-device-only /dev/media0)");
  EXPECT_EQ(run.status, 0) << last_lines(run.errors, 20);
  EXPECT_THAT(run.output, HasSubstr("1: Internal front camera"));
  EXPECT_THAT(run.output, HasSubstr("2: Internal back camera"));
  EXPECT_THAT(lines_with(run.output, "test MMAP"),
              AllOf(SizeIs(testing::Ge(3)), Each(HasSubstr(": OK"))));
  // The capture node, four receivers, two sensors, the lens and the media device.
  EXPECT_THAT(lines_with(run.output, "Total for"), SizeIs(9));
  EXPECT_THAT(lines_with(run.output, "Failed: 0,"), SizeIs(7));
  // The ov13b10's driver has controls, but offers no control events.
  EXPECT_THAT(lines_with(run.output, "fail: "),
              AllOf(SizeIs(2), Each(HasSubstr("subscribe event for control"))));
}

TEST(Clients, CamListsAndCapturesTheOv08x40) {
  const ProcessResult run =
      run_in_guest("cam --list --camera 1 --capture=4 --stream role=raw,width=1928,height=1208",
                   {"--board", "ptl-ov08x40"});
  EXPECT_EQ(run.status, 0) << last_lines(run.errors, 20);
  EXPECT_THAT(lines_with(run.output, "Internal front camera"), SizeIs(1));
  EXPECT_THAT(lines_with(run.output, "bytesused"), SizeIs(4));
}

// Every kind of test and stream, at one of its ten lengths: the software ISP is slow under TCG.
TEST(Clients, LcComplianceFailsOnlyWhereLibcamerasIspLacksASecondOutput) {
  const ProcessResult run = run_in_guest(R"sh(
      lc-compliance --filter '*__5' --camera "$(cam --list | sed -n 's/^1:.*(\(.*\))/\1/p')")sh",
                                         {"--board", "lnl"});
  EXPECT_EQ(run.status, 1) << last_lines(run.errors, 20);
  EXPECT_THAT(lines_with(run.output, "[       OK ] SingleStream"), SizeIs(12));
  EXPECT_THAT(lines_with(run.output, "[       OK ] MultiStream"),
              AllOf(SizeIs(6), Each(HasSubstr("/Raw_"))));
  EXPECT_THAT(run.output, HasSubstr("6 FAILED TESTS"));
  EXPECT_THAT(lines_with(run.errors, "Unsupported number of output streams: 2"), SizeIs(6))
      << join(lines_with(run.errors, "ERROR"), "\n");
}

}  // namespace
}  // namespace ipuemu
