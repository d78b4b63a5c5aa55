// What a sensor does with its controls, measured from dequeued frames.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "guest/camera_guest.h"

namespace ipuemu {
namespace {

using testing::DoubleNear;
using testing::HasSubstr;

struct CentrePatch {
  double signal = 0;  ///< The mean above black.
  double variance = 0;
  double contrast = 0;  ///< The mean step between neighbours, relative to the signal.
};

/// The first greens of the 128x128 pixels at the centre of an unpacked GRBG frame.
CentrePatch measure_centre(const FrameView& frame) {
  constexpr double black = 64;
  std::vector<double> steps;
  double sum = 0;
  for (uint32_t y = frame.height / 4 * 2 - 64; y < frame.height / 4 * 2 + 64; y += 2) {
    const auto green = [&](uint32_t x) {
      const uint8_t* at = &frame.bytes[size_t{y} * frame.stride + 2 * x];
      return at[0] + 256.0 * at[1];
    };
    for (uint32_t x = frame.width / 4 * 2 - 64; x < frame.width / 4 * 2 + 64; x += 2) {
      sum += green(x) - black;
      steps.push_back(std::abs(green(x + 2) - green(x)));
    }
  }
  const auto count = static_cast<double>(steps.size());
  const double contrast = std::accumulate(steps.begin(), steps.end(), 0.0) / sum;
  // The largest steps may be defects.
  std::ranges::sort(steps);
  steps.resize(steps.size() - 4);
  return {sum / count,
          std::inner_product(steps.begin(), steps.end(), steps.begin(), 0.0) / count / 2, contrast};
}

class SensorResponse : public CameraGuest {
 protected:
  std::vector<CentrePatch> patches(uint32_t count, std::vector<ControlSetting> controls) {
    std::vector<CentrePatch> result;
    capture({.width = 1364, .height = 768, .frames = count, .controls = std::move(controls)},
            [&](const FrameView& frame) { result.push_back(measure_centre(frame)); });
    return result;
  }

  void exposure_and_gain_are_linear_and_land_on_their_frames() {
    // A setting at frame K is written between frames K - 1 and K.
    const std::vector<CentrePatch> frames = patches(10, {{"exposure", 380},
                                                         {"analogue_gain", 256},
                                                         {"digital_gain", 1024},
                                                         {"exposure", 760, 2},
                                                         {"analogue_gain", 512, 5},
                                                         {"digital_gain", 2048, 8}});
    const std::vector<double> expected{1, 1, 1, 2, 2, 4, 4, 4, 8, 8};
    ASSERT_EQ(frames.size(), expected.size());
    ASSERT_GT(frames[0].signal, 10);
    for (size_t i = 0; i < frames.size(); ++i) {
      EXPECT_THAT(frames[i].signal / frames[0].signal / expected[i], DoubleNear(1, 0.02))
          << "frame " << i;
    }
    // Shot noise: twice the light at the same gain gives nearly twice the variance.
    EXPECT_THAT(frames[4].variance / frames[0].variance, DoubleNear(1.85, 0.3));
  }

  void focus_follows_the_lens() {
    session->devices().run([this] {
      stage->scene = built_in_scene("resolution");
      stage->distance = 0.2;
    });
    // docs/sensors.md: 0.2 m is sharp at position 85.25 / 0.2.
    const std::vector<CentrePatch> frames = patches(5, {{"focus_absolute", 0},
                                                        {"focus_absolute", 300, 1},
                                                        {"focus_absolute", 426, 2},
                                                        {"focus_absolute", 550, 3},
                                                        {"focus_absolute", 1023, 4}});
    ASSERT_EQ(frames.size(), 5U);
    for (const size_t blurred : {0, 1, 3, 4}) {
      EXPECT_GT(frames[2].contrast, 1.1 * frames[blurred].contrast) << "frame " << blurred;
    }
  }

  void the_eeprom_reads() {
    const std::string eeprom = "/sys/bus/i2c/devices/i2c-INT3499:00/eeprom";
    EXPECT_EQ(shell("head -c 4 " + eeprom), "IPUE");
    EXPECT_EQ(shell("head -c 15 " + eeprom + " | tail -c 7"), "ov13b10");
    EXPECT_THAT(shell("stat -c %s " + eeprom), HasSubstr("8192"));
  }
};

TEST_F(SensorResponse, PtlFollowsItsControls) {
  stage->scene = built_in_scene("flat");
  stage->light.brightness = 2;
  boot(load_board("ptl"), Pace::lockstep);
  exposure_and_gain_are_linear_and_land_on_their_frames();
  focus_follows_the_lens();
  the_eeprom_reads();
  ASSERT_FALSE(session->suspend());
  expect_clean_run();
}

}  // namespace
}  // namespace ipuemu
