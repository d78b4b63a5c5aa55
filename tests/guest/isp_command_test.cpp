// `ipuemu isp` as a user runs it. No guest boots.

#include <gmock/gmock.h>

#include "base/private_dir.h"
#include "guest/program.h"

namespace ipuemu {
namespace {

TEST(IspCommand, DevelopsBareFramesIntoBothOutputs) {
  const PrivateDir folder;
  write_file(folder / "white.raw", std::string(2 * 64 * 48, '\xff'));
  const Arguments start{"isp", folder / "white.raw", "--size", "64x48", "--format", "GRBG"};
  const auto run = [&](const Arguments& more) {
    Arguments arguments = start;
    arguments.insert(arguments.end(), more.begin(), more.end());
    return run_ipuemu(arguments);
  };
  const ProcessResult result =
      run({"--out", folder / "a.nv12", "--out-crop", "32x32+2+4", "--out-size", "16x16", "--out2",
           folder / "b.jpg", "--out2-size", "32x24", "--threads", "3"});
  ASSERT_EQ(result.status, 0);
  const std::string white_frame = std::string(256, '\xeb') + std::string(128, '\x80');
  EXPECT_EQ(read_file(folder / "a.nv12"), white_frame + white_frame);
  EXPECT_THAT(read_file(folder / "b.jpg"), testing::StartsWith("\xff\xd8"));

  for (const Arguments& wrong : std::vector<Arguments>{{"--stages", "demosiac"},
                                                       {"--out-crop", "64x48+2+0"},
                                                       {"--out2-size", "32x24"},
                                                       {"--params", folder / "absent.json"}}) {
    EXPECT_EQ(run({"--out", folder / "c.png", wrong[0], wrong[1]}).status, 2) << wrong[0];
  }
  EXPECT_FALSE(fs::exists(folder / "c.png"));
}

}  // namespace
}  // namespace ipuemu
