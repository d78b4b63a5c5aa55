// `ipuemu capture --via hal`. The HAL's own behaviour is in scenarios/hal.

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "base/private_dir.h"
#include "base/sha256.h"
#include "guest/program.h"
#include "vm/capture/hal_values.h"

namespace ipuemu {
namespace {

TEST(CaptureViaHal, WritesEachFrameWithItsSettingsAndMetadata) {
  const PrivateDir out;
  const ProcessResult run = run_ipuemu({"capture",
                                        "--via",
                                        "hal",
                                        "--board",
                                        "lnl",
                                        "--scene",
                                        "flat",
                                        "--temperature",
                                        "3000",
                                        "--size",
                                        "650x400",
                                        "--frames",
                                        "3",
                                        "--jpeg",
                                        "--dng",
                                        "--setting",
                                        "exposure_ms=10@2",
                                        "--setting",
                                        "gain=2@2",
                                        "--out",
                                        out.path()});
  ASSERT_EQ(run.status, 0) << run.errors;
  const auto list = nlohmann::json::parse(read_file(out / "capture.json"));
  EXPECT_EQ(list["fourcc"], "NV12");
  EXPECT_EQ(list["sensor"], "ov02c10");
  ASSERT_EQ(list["frames"].size(), 3U);
  EXPECT_EQ(list["frames"][0]["metadata"]["exposure_state"], "converged");
  EXPECT_EQ(list["frames"][2]["metadata"]["gain"], 2);

  // The tuning's target, and then 18.1% grey for 20 of the 41 ms that saturate this sensor.
  for (const auto& [frame, level] : {std::pair(1, 0.18), std::pair(2, 0.0883)}) {
    const std::string name = out / ("frame-000" + std::to_string(frame));
    const std::string nv12 = read_file(name + ".nv12");
    const std::string jpeg = read_file(name + ".jpg");
    EXPECT_EQ(list["frames"][frame]["sha256"], sha256(nv12));
    EXPECT_TRUE(fs::exists(name + ".png") && fs::exists(name + ".dng"));
    for (const HalPicture& picture :
         {HalPicture{{{650, 400}, list["stride"], 0, {'N', 'V', '1', '2'}},
                     {nv12.begin(), nv12.end()}},
          HalPicture{{{}, 0, 0, {'J', 'P', 'E', 'G'}}, {jpeg.begin(), jpeg.end()}}}) {
      for (const double mean : measure_linear(picture).mean) EXPECT_NEAR(mean / level, 1, 0.06);
    }
  }
}

TEST(CaptureViaHal, RefusesWhatItCannotDoBeforeBooting) {
  const PrivateDir out;
  for (const auto& [option, value, complaint] :
       {std::tuple("--setting", "gian=2", "did you mean 'gain'"),
        std::tuple("--setting", "gain=0", "--setting gain"),
        std::tuple("--setting", "gain=2@1", "not among the 1 captured"),
        std::tuple("--control", "exposure=9", "--setting exposure_ms")}) {
    const ProcessResult run =
        run_ipuemu({"capture", "--via", "hal", option, value, "--out", out.path()});
    EXPECT_EQ(run.status, 2);
    EXPECT_THAT(run.errors, testing::HasSubstr(complaint));
  }
}

}  // namespace
}  // namespace ipuemu
