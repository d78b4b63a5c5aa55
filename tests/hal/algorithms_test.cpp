// The 3A loops, closed through the real imager and ISP. Expected values are the scene's own.

#include "camera/scene/picture.h"
#include "hal/hal_bench.h"
#include "image/scene/scene_file.h"
#include "support/pictures.h"

namespace ipuemu {
namespace {

using hal::FocusState;
using hal::LoopState;

class HalLoops : public HalBench {
 protected:
  /// A focus scan would blur the patches.
  HalFrames run_in_focus(uint32_t frames) { return run(frames, {shot({{"dioptres", "0"}})}); }
};

constexpr FrameRegion grey_patch{0.52, 0.65, 0.06, 0.07};

TEST_F(HalLoops, ExposureFollowsASixteenfoldStepWithoutOvershoot) {
  open();
  const double settled = look(run_in_focus(12).back(), grey_patch).level;
  EXPECT_NEAR(settled, 0.195, 0.04);
  for (const double brightness : {16.0, 1.0}) {
    camera->stage.light.brightness = brightness;
    const HalFrames frames = run_in_focus(16);
    for (size_t i = 0; i < frames.size(); ++i) {
      const double ratio = look(frames[i], grey_patch).level / settled;
      EXPECT_GT(brightness > 1 ? ratio : 1 / ratio, 0.93) << "frame " << i;
      EXPECT_TRUE(i < 9 || std::abs(ratio - 1) < 0.1) << "frame " << i << ": " << ratio;
    }
    EXPECT_EQ(frames[4].captured->exposure_state, LoopState::searching);
    EXPECT_EQ(frames.back().captured->exposure_state, LoopState::converged);
  }
}

TEST_F(HalLoops, ExposureKeepsToTheFrameRatesAndTheCompensation) {
  camera->stage = Stage(built_in_scene("flat"));
  camera->stage.light.brightness = 0.15;
  open();
  const HalFrame slow = run(12).back();
  EXPECT_NEAR(value_of(slow, "frame_ms"), 59, 8);
  EXPECT_NEAR(look(slow).level, 0.18, 0.015);
  const HalFrame fixed = run(2, {shot({{"min_fps", "30"}, {"compensation", "-1"}})}).front();
  EXPECT_NEAR(value_of(fixed, "frame_ms"), 33.3, 0.1);
  EXPECT_NEAR(look(fixed).level, 0.09, 0.008);

  camera->stage.light.brightness = 0;
  const HalFrame dark = run(12).back();
  EXPECT_NEAR(value_of(dark, "gain"), 32, 0.1);
  EXPECT_EQ(dark.captured->exposure_state, LoopState::converged);
}

TEST_F(HalLoops, GreyStaysGreyUnderEveryLight) {
  open();
  for (const double kelvin : {2800, 3400, 5000, 6500}) {
    camera->stage.light.kelvin = kelvin;
    const HalFrame frame = run_in_focus(12).back();
    const FrameStatistics grey = look(frame, grey_patch);
    EXPECT_NEAR(grey.mean[0] / grey.mean[1], 1, 0.05) << kelvin;
    EXPECT_NEAR(grey.mean[2] / grey.mean[1], 1, 0.05) << kelvin;
    EXPECT_NEAR(value_of(frame, "temperature") / kelvin, 1, 0.05);
  }
}

TEST_F(HalLoops, PhotographsKeepTheirColours) {
  // The last two show hardly anything that is not brown, which passes for grey in warmer light.
  for (const auto& [name, tolerance] :
       {std::pair("astronaut.png", 25), std::pair("motorcycle_left.png", 30),
        std::pair("coffee.png", 75), std::pair("chelsea.png", 75)}) {
    camera->stage = Stage(load_scene(photograph(name)));
    for (const double kelvin : {3000, 4500, 6500}) {
      camera->stage.light.kelvin = kelvin;
      open();
      // In reciprocal megakelvin, where equal steps look alike.
      EXPECT_NEAR(1e6 / value_of(run_in_focus(14).back(), "temperature"), 1e6 / kelvin, tolerance)
          << name << " at " << kelvin;
    }
  }
}

TEST_F(HalLoops, AGreenWallDoesNotTintThePictureAndShadowsAreLifted) {
  const auto wall_with_grey_strip = [](uint32_t wall, uint32_t strip) {
    auto picture = std::make_shared<Picture>(64, 48, Picture::Channels::rgb);
    for (unsigned plane = 0; plane < 3; ++plane) {
      for (uint32_t y = 0; y < 48; ++y) {
        std::fill_n(picture->row(plane, y), 64, from_srgb(y < 36 ? wall : strip)[plane]);
      }
    }
    return Stage(still_scene(picture, {}));
  };
  camera->stage = wall_with_grey_strip(0x309030, 0x808080);
  camera->stage.light.kelvin = 4000;
  open();
  const HalFrame green = run(10).back();
  const FrameStatistics strip = look(green, {0.1, 0.85, 0.8, 0.1});
  EXPECT_NEAR(strip.mean[0] / strip.mean[1], 1, 0.04);
  EXPECT_NEAR(strip.mean[2] / strip.mean[1], 1, 0.04);
  EXPECT_EQ(value_of(green, "shadow_gain"), 1);

  camera->stage = wall_with_grey_strip(0x303030, 0xf0f0f0);
  EXPECT_GT(value_of(run(24).back(), "shadow_gain"), 1.2);
}

TEST_F(HalLoops, LocksHoldFromTheFrameThatAsks) {
  open();
  run(8);
  camera->stage.light = {.brightness = 2, .kelvin = 3000};
  const HalFrames frames =
      run(12, {shot({}, 4), shot({{"exposure", "locked"}, {"white_balance", "locked"}}, 8)});
  for (size_t i = 4; i < frames.size(); ++i) {
    for (const char* name : {"exposure_ms", "gain", "red_gain", "blue_gain"}) {
      EXPECT_EQ(value_of(frames[i], name), value_of(frames[3], name)) << name << ", frame " << i;
    }
    EXPECT_EQ(frames[i].captured->exposure_state, LoopState::locked);
    EXPECT_EQ(frames[i].captured->white_balance_state, LoopState::locked);
  }
  EXPECT_NEAR(value_of(run(1).front(), "temperature"), 3000, 200);
}

TEST_F(HalLoops, FocusFindsEachDistance) {
  open();
  run(8, {shot({{"focus", "triggered"}})});
  for (const double dioptres : {0.001, 0.8, 2.5, 4.2, 7.0, 9.5}) {
    camera->stage.distance = 1 / dioptres;
    const HalFrames frames = run(20, {shot({{"focus", "triggered"}, {"focus_trigger", "start"}}),
                                      shot({{"focus", "triggered"}}, 19)});
    EXPECT_EQ(frames.front().captured->focus_state, FocusState::active_scan);
    EXPECT_EQ(frames.back().captured->focus_state, FocusState::focused_locked);
    EXPECT_NEAR(value_of(frames.back(), "dioptres"), dioptres, 0.35);
  }
  camera->stage.scene = built_in_scene("flat");
  run(8, {shot({{"focus", "triggered"}})});
  EXPECT_EQ(run(20, {shot({{"focus", "triggered"}, {"focus_trigger", "start"}}),
                     shot({{"focus", "triggered"}}, 19)})
                .back()
                .captured->focus_state,
            FocusState::not_focused_locked);
}

TEST_F(HalLoops, ContinuousFocusScansOnlyWhenTheSceneChanges) {
  camera->stage.distance = 0.5;
  open();
  const HalFrames start = run({.frames = 40, .until_settled = true});
  EXPECT_LT(start.size(), 32U);
  for (const HalFrame& frame : run(20)) {
    EXPECT_EQ(frame.captured->focus_state, FocusState::passive_focused);
  }
  camera->stage.distance = 0.2;
  const HalFrame refocused = run(20).back();
  EXPECT_EQ(refocused.captured->focus_state, FocusState::passive_focused);
  EXPECT_NEAR(value_of(refocused, "dioptres"), 5, 0.35);

  EXPECT_EQ(run(1, {shot({{"focus_trigger", "start"}})}).front().captured->focus_state,
            FocusState::focused_locked);
  camera->stage.distance = 10;
  EXPECT_EQ(value_of(run(8).back(), "dioptres"), value_of(refocused, "dioptres"));
}

TEST_F(HalLoops, FlickerIsFoundAndAvoided) {
  for (const double mains : {50, 60, 0}) {
    camera->stage = Stage(built_in_scene(mains > 0 ? "flat" : "motion"));
    camera->stage.light.mains_hz = mains;
    open();
    const HalFrame frame = run(20).back();
    EXPECT_EQ(value_of(frame, "mains_hz"), mains > 0 ? mains : 60);
    if (mains == 0) continue;
    EXPECT_LT(look(frame).banding, 0.008) << mains;
    EXPECT_GT(look(run(1, {shot({{"exposure_ms", "13"}, {"gain", "6"}})}).front()).banding, 0.04);
  }
}

TEST_F(HalLoops, ShadingAndColourAreCorrected) {
  open();
  const HalFrame chart =
      run(1, {shot({{"exposure_ms", "25"}, {"gain", "4"}, {"temperature", "6500"}})}).front();
  // The chart's red patch is 0xaf363c, and its surround an even 18% grey.
  const FrameStatistics red = look(chart, {0.425, 0.52, 0.05, 0.06});
  for (size_t channel = 0; channel < 3; ++channel) {
    EXPECT_NEAR(red.mean[channel], from_srgb(0xaf363c)[channel] / 65535.0, 0.015);
    EXPECT_NEAR(look(chart, {0.9, 0.9, 0.1, 0.1}).mean[channel], 0.181, 0.008);
  }
}

}  // namespace
}  // namespace ipuemu
