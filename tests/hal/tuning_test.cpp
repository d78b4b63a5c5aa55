#include "tuning/tuning.h"

#include "camera/sensor/sensor_model.h"
#include "hal/hal_bench.h"

namespace ipuemu {
namespace {

using testing::HasSubstr;

class HalTuning : public HalBench {
 protected:
  static std::string verdict(const std::string& text) {
    try {
      return std::to_string(hal::parse_tuning(text, "t.json").algorithms.black_level);
    } catch (const hal::Error& error) {
      return error.what();
    }
  }

  std::string verdict_with(const std::string& from, const std::string& to) const {
    return verdict(std::string(sample).replace(sample.find(from), from.size(), to));
  }

  std::string sample = read_file(guest_file("share/ipuhal/ov13b10.json"));
};

TEST_F(HalTuning, EveryModelledSensorHasOneThatFitsIt) {
  for (const SensorModel& model : sensor_models()) {
    const hal::Tuning tuning =
        hal::load_tuning(guest_file("share/ipuhal/" + std::string(model.summary.name) + ".json"));
    const hal::AlgorithmTuning& tuned = tuning.algorithms;
    EXPECT_EQ(tuned.pixel_array, (hal::Size{model.pixels.width, model.pixels.height}));
    EXPECT_EQ(tuning.delays[hal::exposure_lines], static_cast<int32_t>(model.delays.exposure));
    EXPECT_EQ(tuning.delays[hal::analogue_gain], static_cast<int32_t>(model.delays.gain));
    for (const hal::Illuminant& light :
         std::span(tuned.illuminants).first(tuned.illuminant_count)) {
      EXPECT_NEAR(light.red, model.pixels.colour.white(light.kelvin)[0], 0.001);
      EXPECT_NEAR(light.blue, model.pixels.colour.white(light.kelvin)[2], 0.001);
    }
  }
}

TEST_F(HalTuning, MistakesAreNamed) {
  EXPECT_EQ(verdict("\xef\xbb\xbf" + sample), "64");
  EXPECT_THAT(verdict_with(R"("version": 1,)", R"("version": 2, "new": 1,)"),
              HasSubstr("t.json:3: version: this ipuemu reads version 1, not 2"));
  EXPECT_EQ(verdict_with("64", "\"64\""),
            R"(t.json:6: sensor.black_level: write a whole number from 0 to 511 here, )"
            R"(without quotes, not "64")");
  EXPECT_THAT(verdict_with("denoise", "denoize"),
              HasSubstr("detail.denoize: unknown key 'denoize'; did you mean 'denoise'?"));
  EXPECT_THAT(verdict_with("denoise", "sharpen"), HasSubstr("is already on line"));
  EXPECT_THAT(verdict_with("4208", "4400"), HasSubstr("modes[0]: this mode is larger"));
  EXPECT_THAT(verdict_with("2800", "1500"), HasSubstr("illuminants[1]: each light"));
  EXPECT_THAT(verdict_with("0.18,", "0.18"), HasSubstr("t.json:23: not valid JSON"));
  EXPECT_THAT(verdict(std::string("\xff\xfe{\0", 4)), HasSubstr("UTF-8"));
  EXPECT_THAT(verdict(std::string(100'000, '[')), HasSubstr("nest"));
  EXPECT_THAT(verdict(std::string(300'000, ' ')), HasSubstr("256 KiB"));
  EXPECT_THAT(verdict("[]"), HasSubstr("write an object"));
  EXPECT_THAT(verdict("{}"), HasSubstr("the version is missing"));
}

}  // namespace
}  // namespace ipuemu
