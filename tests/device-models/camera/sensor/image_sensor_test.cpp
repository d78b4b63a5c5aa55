#include "core/random.h"
#include "support/camera_bench.h"

namespace ipuemu {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;

/// Register values and expected figures are those of the Linux drivers.
class ImageSensorTest : public CameraBench {
 protected:
  ImageSensorTest() : CameraBench(Pace::lockstep) {}

  void plug(const std::string& sensor, const std::string& more = "") {
    build(R"("power": "always-on", "lanes": 2, "sensor": ")" + sensor + '"' + more);
  }

  static Writes geometry(const std::array<uint32_t, 10>& from_3800) {
    Writes writes;
    for (const uint32_t value : from_3800) {
      writes.push_back({static_cast<uint16_t>(0x3800 + 2 * writes.size()), value, 2});
    }
    return writes;
  }

  void program_ov13b10() {
    write({{0x0303, 4}, {0x0305, 0xaf}, {0x0323, 4}, {0x0324, 0x1a4, 2}, {0x3820, 0x88}});
    write(geometry({0, 8, 4239, 3143, 4208, 3120, 1176, 3196, 15, 9}));
    write({{0x3500, 1000, 3}});
  }

  void program_ov2740() {
    write({{0x0302, 0x4b}, {0x0303, 1}, {0x030d, 0x4b}, {0x3821, 0x46}, {0x4003, 0x40}});
    write(geometry({0, 0, 1935, 1095, 1932, 1092, 2160, 1110, 0, 1}));
    write({{0x3500, 300 << 4, 3}, {0x3508, 128, 2}});
  }

  void program_ov02c10() {
    write({{0x0303, 5}, {0x0304, 0x190, 2}, {0x0316, 0x90}, {0x3016, 0x32}, {0x3820, 0xa8}});
    write(geometry({0, 0, 1935, 1095, 1928, 1092, 1140, 2328, 1, 1}));
    write({{0x3501, 1000, 2}});
  }

  void program_ov08x40() {
    write({{0x0301, 0xc8}, {0x0303, 3}, {0x0304, 0x1a1, 2}, {0x0307, 1}, {0x0323, 5}});
    write({{0x0324, 0x1b8, 2}, {0x3821, 4}, {0x3500, 3000, 3}});
    write(geometry({0, 0, 3871, 2431, 3856, 2416, 640, 5000, 8, 7}));
  }

  Csi2Frame restart() {
    write({{0x0100, 0}, {0x0100, 1}});
    return next_frame();
  }

  /// The mean above black of the four Bayer positions, near the centre.
  static std::array<double, 4> cell(const Csi2Frame& frame) {
    const Csi2Payload& image = frame.payloads.at(0);
    std::array<double, 4> means{};
    for (uint32_t y = 0; y < 16; ++y) {
      const std::vector<uint16_t> samples = line(image, image.height / 4 * 2 + y);
      for (uint32_t x = 0; x < 256; ++x) {
        means[y % 2 * 2 + x % 2] += (samples[image.width / 4 * 2 + x] - 64) / 1024.0;
      }
    }
    return means;
  }

  static double green(const Csi2Frame& frame) { return cell(frame)[0]; }

  /// Under daylight, grey gives most in green and least in red.
  static bool is_grbg(const Csi2Frame& frame) {
    const auto [first, second, third, fourth] = cell(frame);
    return second < 0.9 * third && third < 0.9 * first && third < 0.9 * fourth;
  }

  static void expect_mode(const Csi2Frame& frame, uint32_t width, uint32_t height, unsigned lanes,
                          double link_mhz, double period) {
    EXPECT_EQ(frame.payloads.at(0).width, width);
    EXPECT_EQ(frame.payloads.at(0).height, height);
    EXPECT_EQ(frame.payloads.at(0).type, DataType::raw10);
    EXPECT_EQ(frame.signal.lanes, lanes);
    EXPECT_NEAR(static_cast<double>(frame.signal.bits_per_second) / 2e6, link_mhz, 0.5);
    EXPECT_NEAR(seconds(frame.period), period, period / 1000);
    EXPECT_TRUE(is_grbg(frame));
  }
};

TEST_F(ImageSensorTest, Ov13b10FollowsItsModeRegisters) {
  plug("ov13b10");
  program_ov13b10();
  expect_mode(restart(), 4208, 3120, 4, 560, 4704 * 3196 / 448e6);
  write({{0x0100, 0}, {0x3016, 0x32}, {0x3814, 3}, {0x3816, 3}});
  write(geometry({0, 8, 4239, 3143, 2104, 1560, 1176, 1598, 7, 5}));
  expect_mode(restart(), 2104, 1560, 2, 560, 2352 * 1598 / 224e6);
}

TEST_F(ImageSensorTest, Ov08x40FollowsItsModeRegisters) {
  plug("ov08x40");
  program_ov08x40();
  const Csi2Frame full = restart();
  expect_mode(full, 3856, 2416, 4, 400, 4266 * 2500 / 320e6);
  EXPECT_NEAR(seconds(full.readout), 2416 * 4266 / 320e6, 1e-4);
  write({{0x0100, 0}, {0x0301, 0x88}, {0x0303, 5}, {0x0304, 0x138, 2}, {0x0307, 0}});
  write({{0x3012, 0x21}, {0x3820, 0x02}, {0x3821, 0x14}});
  write(geometry({0, 120, 3871, 2311, 1928, 1088, 752, 4444, 4, 3}));
  expect_mode(restart(), 1928, 1088, 2, 749, 752 * 4444 / 96e6);
}

TEST_F(ImageSensorTest, Ov02c10FollowsItsModeRegisters) {
  plug("ov02c10");
  EXPECT_EQ(read(0x300a, 2), 0x5602U);
  program_ov02c10();
  expect_mode(restart(), 1928, 1092, 2, 400, 2280 * 2328 / 160e6);
}

TEST_F(ImageSensorTest, Ov2740FollowsItsModeRegisters) {
  plug("ov2740");
  program_ov2740();
  expect_mode(restart(), 1932, 1092, 2, 180, 2160 * 1110 / 72e6);
}

TEST_F(ImageSensorTest, TheInputClockScalesEveryRate) {
  plug("ov02c10", R"(, "clock_hz": 24000000)");
  program_ov02c10();
  expect_mode(restart(), 1928, 1092, 2, 500, 2280 * 2328 / 200e6);
}

TEST_F(ImageSensorTest, GainLandsOnTheNextFrameAndExposureAndPeriodOnTheOneAfter) {
  plug("ov13b10");
  program_ov13b10();
  const Csi2Frame first = restart();
  const double before = green(first);
  write({{0x3508, 0x180, 2}, {0x3500, 2000, 3}, {0x380e, 6392, 2}});
  const Csi2Frame second = next_frame();
  const Csi2Frame third = next_frame();
  EXPECT_THAT(green(second) / before, DoubleNear(1.5, 0.03));
  EXPECT_EQ(second.period, first.period);
  EXPECT_THAT(green(third) / before, DoubleNear(3, 0.06));
  EXPECT_EQ(third.period, 2 * first.period);
  write({{0x350a, 0x008000, 3}});
  EXPECT_THAT(green(next_frame()) / before, DoubleNear(1.5, 0.03));
}

TEST_F(ImageSensorTest, ExposureEndsWithTheFrame) {
  plug("ov13b10");
  program_ov13b10();
  const double thousand_lines = green(restart());
  write({{0x3500, 0xffffff, 3}});
  EXPECT_THAT(green(restart()) / thousand_lines, DoubleNear(3.19, 0.06));
}

TEST_F(ImageSensorTest, AFlipKeepsTheBayerOrderOnlyIfTheDriverMovesTheWindow) {
  plug("ov13b10");
  program_ov13b10();
  write({{0x3820, 0x80}});
  EXPECT_FALSE(is_grbg(restart()));
  write({{0x3811, 16}});
  EXPECT_TRUE(is_grbg(next_frame()));
  write({{0x3820, 0xb0}});
  EXPECT_FALSE(is_grbg(next_frame()));
  write({{0x3813, 8}});
  EXPECT_TRUE(is_grbg(next_frame()));
}

TEST_F(ImageSensorTest, Ov08x40MovesItsOwnWindowWhenItFlips) {
  plug("ov08x40");
  program_ov08x40();
  write({{0x3820, 4}, {0x3821, 0}});
  EXPECT_TRUE(is_grbg(restart()));
}

TEST_F(ImageSensorTest, AnUpsideDownModuleShowsTheSceneTurnedInTheSameBayerOrder) {
  auto picture = std::make_shared<Picture>(16, 9, Picture::Channels::grey);
  for (uint32_t y = 0; y < 9; ++y) {
    for (uint32_t x = 0; x < 16; ++x) picture->row(0, y)[x] = x < 4 && y < 3 ? 0 : 30000;
  }
  stage->scene = still_scene(picture);
  plug("ov02c10", R"(, "rotation": 180)");
  program_ov02c10();
  const Csi2Frame frame = restart();
  EXPECT_TRUE(is_grbg(frame));
  EXPECT_GT(line(frame.payloads[0], 100)[100], 120);
  EXPECT_LT(line(frame.payloads[0], 1000)[1800], 70);
}

TEST_F(ImageSensorTest, TheTestPatternReplacesTheScene) {
  plug("ov13b10");
  program_ov13b10();
  write({{0x5080, 0x80}});
  const std::vector<uint16_t> samples = line(restart().payloads[0], 0);
  EXPECT_EQ(samples.front(), 1023);
  EXPECT_LE(samples.back(), 64);
}

TEST_F(ImageSensorTest, AHeldGroupWaitsForItsLaunch) {
  plug("ov2740");
  program_ov2740();
  const double before = green(restart());
  write({{0x3208, 0x00}, {0x500c, 0x800, 2}, {0x3208, 0x10}});
  EXPECT_THAT(green(next_frame()) / before, DoubleNear(1, 0.02));
  write({{0x3208, 0xa0}});
  EXPECT_THAT(green(next_frame()) / before, DoubleNear(2, 0.04));
}

TEST_F(ImageSensorTest, Ov2740OpensItsOtpWhileItRunsWithoutAMode) {
  plug("ov2740");
  EXPECT_EQ(read(0x7010, 4), 0U);
  write({{0x0100, 1}});
  EXPECT_EQ(read(0x7010, 4), 0x49505545U);
  EXPECT_TRUE(stays_silent());
}

TEST_F(ImageSensorTest, ASoftwareResetStopsTheStreamAndForgetsTheMode) {
  plug("ov13b10");
  program_ov13b10();
  restart();
  write({{0x0103, 1}, {0x300a, 0}});
  EXPECT_TRUE(stays_silent());
  EXPECT_EQ(read(0x3808, 2), 0U);
  EXPECT_EQ(read(0x300a, 3), 0x560d42U);
}

TEST_F(ImageSensorTest, AModeThatCannotWorkSendsNothingAndSaysWhy) {
  plug("ov13b10");
  const std::vector<std::pair<Write, std::string>> cases{{{0x3808, 0, 2}, "X_OUTPUT_SIZE is 0"},
                                                         {{0x3806, 3152, 2}, "no window"},
                                                         {{0x3812, 17, 2}, "Y_WIN_OFFSET = 17"},
                                                         {{0x3814, 0, 2}, "does not advance"},
                                                         {{0x0305, 0}, "0 Mbit/s"},
                                                         {{0x0324, 0, 2}, "timing clock"},
                                                         {{0x3016, 0xf2}, "8 lanes"},
                                                         {{0x3016, 0x32}, "on the link"}};
  for (const auto& [mistake, reason] : cases) {
    write({{0x0103, 1}});
    program_ov13b10();
    write({mistake, {0x0100, 1}});
    EXPECT_TRUE(stays_silent());
    const std::vector<Finding> findings = simulation.take_findings();
    ASSERT_EQ(findings.size(), 1U) << reason;
    EXPECT_EQ(findings[0].check, "sensor.bad-mode");
    EXPECT_THAT(findings[0].text, HasSubstr(reason));
  }
}

TEST_F(ImageSensorTest, TheModeMustNotChangeNorTheStreamOutliveItsClient) {
  plug("ov13b10");
  program_ov13b10();
  restart();
  write({{0x3808, 4208, 2}});
  EXPECT_THAT(take_failed_checks(), ElementsAre());
  write({{0x3808, 4160, 2}});
  EXPECT_EQ(next_frame().payloads[0].width, 4208U);
  simulation.audit_idle();
  EXPECT_THAT(take_failed_checks(), ElementsAre("sensor.mode-change", "sensor.left-streaming"));
}

TEST_F(ImageSensorTest, ANakCanHitExactlyTheStreamSwitchAndIsNotBlamedOnTheDriver) {
  plug("ov02c10");
  inject({.name = "i2c.nak-stream-on"});
  inject({.name = "i2c.nak-stream-off"});
  program_ov02c10();
  EXPECT_FALSE(write({{0x0100, 1}}));
  EXPECT_EQ(ic(abort_source), 1U << 3);
  EXPECT_TRUE(stays_silent());
  EXPECT_TRUE(write({{0x0100, 1}}));
  EXPECT_FALSE(write({{0x0100, 0}}));
  EXPECT_EQ(probe("sensor.streaming"), 1);
  simulation.audit_idle();
}

TEST_F(ImageSensorTest, FaultsSpoilOneStream) {
  plug("ov02c10");
  program_ov02c10();
  inject({.name = "sensor.never-starts"});
  write({{0x0100, 1}});
  EXPECT_TRUE(stays_silent());
  inject({.name = "sensor.wrong-width"});
  inject({.name = "sensor.wrong-height", .value = 1000});
  inject({.name = "sensor.wrong-link-rate"});
  inject({.name = "sensor.wrong-lanes"});
  const double period = 2280 * 2328 / 160e6;
  expect_mode(restart(), 1944, 1000, 1, 200, period);
  expect_mode(restart(), 1928, 1092, 2, 400, period);
  EXPECT_EQ(probe("sensor.frames"), 2);
}

TEST_F(ImageSensorTest, FaultsSpoilTheRegisters) {
  plug("ov02c10");
  inject({.name = "sensor.wrong-id", .value = 0x123456});
  EXPECT_EQ(read(0x300a, 3), 0x123456U);
  EXPECT_EQ(read(0x300a, 2), 0x5602U);
  inject({.name = "sensor.ignored-write"});
  EXPECT_TRUE(write({{0x3662, 1}}));
  EXPECT_EQ(read(0x3662), 0U);
  program_ov02c10();
  restart();
  inject({.name = "sensor.brownout"});
  simulation.run_for(1ms);
  EXPECT_TRUE(stays_silent());
  EXPECT_EQ(read(0x3808, 2), 0U);
}

TEST_F(ImageSensorTest, RandomWritesNeverYieldAFrameLargerThanTheArray) {
  plug("ov13b10");
  uint64_t state = 1;
  for (int round = 0; round < 100; ++round) {
    write({{0x0103, 1}});
    program_ov13b10();
    const auto scribble = [&] {
      const auto address = static_cast<uint16_t>(0x3800 + next_random(state) % 0x22);
      write({{address, static_cast<uint8_t>(next_random(state))}});
    };
    scribble();
    write({{0x0100, 1}});
    scribble();
    if (stays_silent()) continue;
    const Csi2Payload& image = frames.back().payloads.at(0);
    ASSERT_LE(image.width, 4240U);
    ASSERT_LE(image.height, 3152U);
    ASSERT_LE(std::ranges::max(line(image, image.height - 1)), 1023);
  }
  EXPECT_GT(frames.size(), 20U);
  take_failed_checks();
}

}  // namespace
}  // namespace ipuemu
