#include "testing/picture/scene_match.h"

#include <gmock/gmock.h>

#include <cmath>

#include "image/frame/preview.h"
#include "image/scene/film.h"
#include "image/scene/scene_file.h"
#include "support/pictures.h"

namespace ipuemu {
namespace {

using testing::HasSubstr;

class SceneMatchTest : public testing::Test {
 protected:
  SceneMatchTest() {
    camera_.array.blur_per_dioptre = 1;
    camera_.readout.scene_time = 300ms;
  }

  Mosaic shoot() const { return camera_.shoot(stage_); }

  std::string verdict(const FrameView& frame, const MatchOptions& options = {}) const {
    const MatchVerdict result = match_scene(frame, stage_, options);
    return result.matches ? "matches" : result.reason;
  }
  std::string verdict(const Mosaic& frame, const MatchOptions& options = {}) const {
    return verdict(frame.view(), options);
  }

  static void copy_lines(Mosaic from, Mosaic& to, uint32_t first, uint32_t count) {
    std::copy_n(&from.at(0, first), size_t{count} * to.width, &to.at(0, first));
  }

  Stage stage_;
  TestCamera camera_{800, 600};
};

class AnySceneMatchTest : public SceneMatchTest, public testing::WithParamInterface<std::string> {
 protected:
  AnySceneMatchTest() {
    const std::string& name = GetParam();
    stage_.scene = load_scene(name.find('.') == std::string::npos ? name : photograph(name));
  }
};

TEST_P(AnySceneMatchTest, PassesInAnyExposureLightAndMode) {
  EXPECT_EQ(verdict(shoot()), "matches");
  camera_.set_mode(396, 222, 2);
  camera_.readout.exposure = 2ms;
  stage_.light.kelvin = 2800;
  EXPECT_EQ(verdict(shoot()), "matches");
  camera_.set_mode(520, 292, 1);
  camera_.readout.analogue_gain = 15;
  stage_.light.mains_hz = 50;
  EXPECT_EQ(verdict(shoot()), "matches");
  stage_.light = {};
  camera_.readout.focus_dioptres = 6;
  EXPECT_EQ(verdict(shoot()), "matches");
}

TEST_P(AnySceneMatchTest, FailsAFrameWhoseSecondHalfWasLost) {
  camera_.set_mode(400, 300, 2);
  // A fresh buffer holds zeros, and a sensor's black may be below what the judge expects.
  for (const uint32_t black : {64U, 16U}) {
    camera_.array.black_level = black;
    Mosaic frame = shoot();
    std::fill(&frame.at(0, 150), frame.samples.data() + frame.samples.size(), uint16_t{0});
    EXPECT_THAT(verdict(frame), HasSubstr("150 lines from 150 to 299 was not written"));
  }
}

TEST_P(AnySceneMatchTest, FailsAFrameThatIsFlippedShiftedOrSheared) {
  camera_.set_mode(400, 300, 2);
  const Mosaic good = shoot();
  Mosaic bad = good;
  std::ranges::rotate(bad.samples, bad.samples.end() - 6);
  EXPECT_THAT(verdict(bad), testing::ContainsRegex("shifted by about [56] pixels to the right"));
  for (size_t i = 0; i < bad.samples.size(); ++i) {
    bad.samples[i] = good.samples[(i + i / bad.width * 2) % bad.samples.size()];
  }
  EXPECT_THAT(verdict(bad), HasSubstr("wrong stride"));
  camera_.readout.mirror = true;
  EXPECT_EQ(verdict(shoot()), "the picture is mirrored");
  camera_.readout.flip = true;
  EXPECT_EQ(verdict(shoot(), {.array = {}, .mirror = true, .earlier = {}}),
            "the picture is upside down");
}

INSTANTIATE_TEST_SUITE_P(, AnySceneMatchTest,
                         testing::Values("chart", "motion", "resolution", "astronaut.png",
                                         "coffee.png"));

TEST_F(SceneMatchTest, PassesTheOffCentreWindowOfOv13b10sSmallestMode) {
  camera_ = TestCamera(4240, 3152);
  camera_.set_mode(1364, 768, 2);
  camera_.readout.top = 854;
  EXPECT_EQ(verdict(shoot()), "matches");
  camera_.readout.top += 50;
  EXPECT_THAT(verdict(shoot()), HasSubstr("shifted"));
}

TEST_F(SceneMatchTest, FailsEveryWrongBayerOrderEvenOnAFlatField) {
  camera_.set_mode(400, 300, 2);
  for (const char* scene : {"chart", "flat"}) {
    stage_.scene = built_in_scene(scene);
    Mosaic frame = shoot();
    EXPECT_EQ(verdict(frame), "matches");
    for (const char* fourcc : {"RG10", "GB10", "BG10"}) {
      frame.fourcc = fourcc;
      EXPECT_THAT(verdict(frame), HasSubstr("Bayer order")) << scene << " " << fourcc;
    }
  }
}

TEST_F(SceneMatchTest, FailsWhenEvenALittleIsUnwritten) {
  const Mosaic good = shoot();
  Mosaic bad = good;
  std::fill_n(&bad.at(700, 599), 32, 0);
  EXPECT_EQ(verdict(bad), "data in line 599 was not written: it is a run of 0x00 bytes");
  bad = good;
  bad.at(5, 7) = 0xdead;
  EXPECT_THAT(verdict(bad), HasSubstr("line 7 is not pixels"));
  bad = good;
  for (uint32_t y = 0; y < bad.height; ++y) bad.at(799, y) = 0;
  EXPECT_THAT(verdict(bad), HasSubstr("column 799 was not written"));
  bad = good;
  std::fill_n(&bad.at(0, 100), 800 * 4, 1023);
  EXPECT_THAT(verdict(bad), HasSubstr("differs from the scene"));
}

TEST_F(SceneMatchTest, FailsLinesOfAnotherFrame) {
  const Mosaic before = shoot();
  const std::array earlier{before.view()};
  camera_.readout.frame = FrameNumber{1};
  camera_.readout.scene_time += 33ms;
  Mosaic frame = shoot();
  EXPECT_EQ(verdict(frame, {.array = {}, .earlier = earlier}), "matches");
  copy_lines(before, frame, 300, 1);
  EXPECT_THAT(verdict(frame, {.array = {}, .earlier = earlier}), HasSubstr("line 300 is stale"));
  copy_lines(before, frame, 300, 300);
  EXPECT_THAT(verdict(frame), HasSubstr("torn near line"));
}

TEST_F(SceneMatchTest, SaturatedAreasAreNotStale) {
  camera_.readout.analogue_gain = 3;
  const Mosaic before = shoot();
  const std::array earlier{before.view()};
  camera_.readout.frame = FrameNumber{1};
  EXPECT_EQ(verdict(shoot(), {.array = {}, .earlier = earlier}), "matches");
}

TEST_F(SceneMatchTest, FailsAnotherSceneATestPatternAndUselessExposures) {
  camera_.set_mode(400, 300, 2);
  for (const char* scene : {"flat", "motion"}) {
    EXPECT_THAT(verdict(camera_.shoot(Stage(built_in_scene(scene)))),
                HasSubstr("not show the scene"));
  }
  camera_.readout.exposure = 10us;
  EXPECT_THAT(verdict(shoot()), HasSubstr("too dark"));
  camera_.readout.exposure = 3s;
  EXPECT_THAT(verdict(shoot()), HasSubstr("saturated"));
  camera_.readout.test_pattern = TestPattern::bars;
  EXPECT_NE(verdict(shoot()), "matches");
}

TEST_F(SceneMatchTest, JudgesAnIspsOutputWithoutKnowingItsTuning) {
  camera_.set_mode(640, 360, 1);
  Calibration untuned;
  untuned.array.colour.crosstalk = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  untuned.array.corner_falloff = {};
  untuned.array.black_level = 48;
  untuned.kelvin = 5000;
  for (const Calibration& tuning : {Calibration{}, untuned}) {
    RgbImage image = develop(shoot().view(), tuning);
    for (uint8_t& code : image.samples)
      code = static_cast<uint8_t>(255 * std::pow(code / 255.0, 1.2));
    EXPECT_EQ(verdict(FrameView{640, 360, 1920, "RGB3", image.samples}), "matches");
    EXPECT_THAT(verdict(FrameView{640, 360, 1920, "BGR3", image.samples}), HasSubstr("swapped"));
    std::fill(image.samples.end() - ptrdiff_t{1920} * 20, image.samples.end(), 0);
    EXPECT_NE(verdict(FrameView{640, 360, 1920, "RGB3", image.samples}), "matches");
  }
}

TEST_F(SceneMatchTest, FindsThePictureOfAFilm) {
  const std::array names{"astronaut.png", "chelsea.png", "coffee.png"};
  stage_.scene = film_scene(3, 100ms, [&](size_t index) {
    return load_scene(photograph(names.at(index)))->picture_at({});
  });
  camera_.set_mode(400, 300, 2);
  camera_.readout.scene_time = 200ms;
  EXPECT_EQ(verdict(shoot()), "matches");
  EXPECT_NE(verdict(camera_.shoot(Stage())), "matches");
  stage_.scene = nullptr;  // Its reader must stop before `names` goes.
}

}  // namespace
}  // namespace ipuemu
