#include "camera/imaging/imager.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "core/random.h"
#include "support/pictures.h"

namespace ipuemu {
namespace {

constexpr double black = 64;
constexpr double range = 1023 - black;

template <class Light>
std::shared_ptr<Picture> paint(uint32_t width, uint32_t height, Light light) {
  auto picture = std::make_shared<Picture>(width, height, Picture::Channels::rgb);
  for (uint32_t y = 0; y < height; ++y) {
    for (unsigned channel = 0; channel < 3; ++channel) {
      for (uint32_t x = 0; x < width; ++x) {
        picture->row(channel, y)[x] = static_cast<uint16_t>(65535 * light(x, y));
      }
    }
  }
  return picture;
}

Stage even_stage(double light) {
  return Stage(still_scene(paint(1, 1, [=](auto, auto) { return light; })));
}

/// Of one of the four pixels of a Bayer cell, above black.
struct Moments {
  Moments(const Mosaic& mosaic, uint32_t first_x, uint32_t first_y) {
    const double count = static_cast<double>(mosaic.samples.size()) / 4;
    for (uint32_t y = first_y; y < mosaic.height; y += 2) {
      for (uint32_t x = first_x; x < mosaic.width; x += 2) {
        const double signal = mosaic.at(x, y) - black;
        mean += signal / count;
        variance += signal * signal / count;
      }
    }
    variance -= mean * mean;
  }

  double mean = 0;
  double variance = 0;
};

/// The formula of docs/scenes.md in floating point, for a GRBG array.
double documented_code(const TestCamera& camera, const Picture& picture, const Light& light,
                       uint32_t column, uint32_t line) {
  const Readout& readout = camera.readout;
  const double width = camera.array.width;
  const double height = camera.array.height;
  const uint32_t i = readout.mirror ? readout.width - 1 - column : column;
  const uint32_t j = readout.flip ? readout.height - 1 - line : line;
  const double x = readout.left + (i + 0.5) * readout.bin_x - width / 2;
  const double y = readout.top + (j + 0.5) * readout.bin_y - height / 2;
  constexpr size_t grbg[2][2]{{1, 0}, {2, 1}};
  const size_t colour = grbg[(j + static_cast<uint32_t>(readout.top)) % 2]
                            [(i + static_cast<uint32_t>(readout.left)) % 2];

  const double step = std::min(picture.width() / width, picture.height() / height);
  const double u = std::clamp((picture.width() - 1) / 2.0 + x * step, 0.0, picture.width() - 1.0);
  const double v = std::clamp((picture.height() - 1) / 2.0 + y * step, 0.0, picture.height() - 1.0);
  constexpr double crosstalk[3][3]{{0.70, 0.25, 0.05}, {0.12, 0.74, 0.14}, {0.04, 0.28, 0.68}};
  double filtered = 0;
  for (auto row = static_cast<uint32_t>(v); row <= std::ceil(v); ++row) {
    for (auto at = static_cast<uint32_t>(u); at <= std::ceil(u); ++at) {
      for (unsigned channel = 0; channel < 3; ++channel) {
        filtered += (1 - std::abs(u - at)) * (1 - std::abs(v - row)) * crosstalk[colour][channel] *
                    picture.row(channel, row)[at] / 65535;
      }
    }
  }

  const auto planck = [&](double nanometres) {
    return std::expm1(14387769 / (nanometres * 6500)) /
           std::expm1(14387769 / (nanometres * light.kelvin));
  };
  const double white =
      std::array{0.52 * planck(600) / planck(540), 1.0, 0.64 * planck(465) / planck(540)}[colour];
  const double shading = 1 - std::array{0.36, 0.30, 0.28}[colour] * 4 * (x * x + y * y) /
                                 (width * width + height * height);
  const double end = seconds(readout.scene_time + line * readout.line_time);
  const double exposure = seconds(readout.exposure);
  const double omega = 4 * std::numbers::pi * light.mains_hz;
  const double ripple = std::sin(omega * end) - std::sin(omega * (end - exposure));
  const double lit = exposure + (omega > 0 ? light.flicker_depth * ripple / omega : 0);
  const double signal =
      filtered * white * shading * light.brightness * lit / 0.040 * readout.analogue_gain;
  return black + range * std::min(1.0, std::min(1.0, signal) * readout.digital_gain[colour]);
}

TEST(ImagerTest, FollowsTheDocumentedFormulaInAnyReadout) {
  uint64_t state = 7;
  const auto between = [&](double least, double most) {
    return least + (most - least) * next_fraction(state);
  };
  const auto below = [&](uint32_t end) { return static_cast<uint32_t>(next_random(state) % end); };
  for (int round = 0; round < 60; ++round) {
    const auto picture =
        paint(1 + below(110), 1 + below(80), [&](auto, auto) { return between(0, 1); });
    Stage stage(still_scene(picture));
    stage.light = {between(0.2, 2), between(2500, 9000), 50.0 * below(2), between(0, 1)};
    TestCamera camera(160, 120);
    camera.array.full_well = 0;
    camera.array.defects_per_million = 0;
    camera.set_mode(1 + below(70), 1 + below(50), 1 + below(2));
    Readout& readout = camera.readout;
    readout.left = static_cast<int32_t>(below(20));
    readout.top = static_cast<int32_t>(below(20));
    readout.mirror = below(2) == 1;
    readout.flip = below(2) == 1;
    readout.exposure = 1us * (100 + below(30'000));
    readout.scene_time = 1ms * below(5000);
    readout.analogue_gain = between(1, 2);
    readout.digital_gain = {between(0.5, 2), between(0.5, 2), between(0.5, 2)};
    const Mosaic mosaic = camera.shoot(stage);
    for (uint32_t y = 0; y < mosaic.height; ++y) {
      for (uint32_t x = 0; x < mosaic.width; ++x) {
        ASSERT_NEAR(mosaic.at(x, y), documented_code(camera, *picture, stage.light, x, y), 1)
            << "round " << round << " at " << x << "," << y;
      }
    }
  }
}

TEST(ImagerTest, FlipsChangeTheBayerOrderUnlessTheWindowMoves) {
  TestCamera camera(64, 48);
  Readout& readout = camera.readout;
  readout.mirror = true;
  EXPECT_EQ(output_order(camera.array, readout), BayerOrder::rggb);
  readout.flip = true;
  EXPECT_EQ(output_order(camera.array, readout), BayerOrder::gbrg);
  readout.left = readout.top = 1;
  EXPECT_EQ(output_order(camera.array, readout), BayerOrder::grbg);
}

TEST(ImagerTest, EveryDepthRunsFromItsBlackLevelToItsLargestCode) {
  for (const unsigned depth : {8U, 10U, 12U, 16U}) {
    TestCamera camera(40, 2);
    camera.make_ideal();
    camera.array.bits = depth;
    camera.array.black_level = bit(depth - 4);
    EXPECT_EQ(camera.shoot(even_stage(0)).at(0, 0), bit(depth - 4));
    camera.array.full_well = 6000;
    camera.readout.analogue_gain = 16;
    EXPECT_EQ(std::ranges::min(camera.shoot(even_stage(1)).samples), bit(depth) - 1);
  }
}

TEST(ImagerTest, NoiseIsShotNoisePlusReadNoise) {
  for (const auto& [light, gain] :
       {std::pair{0.0, 16.0}, {0.02, 1.0}, {0.5, 1.0}, {0.02, 8.0}, {0.1, 8.0}}) {
    TestCamera camera(400, 300);
    camera.make_ideal();
    camera.array.full_well = 6000;
    camera.readout.analogue_gain = gain;
    const Moments green(camera.shoot(even_stage(light)), 0, 0);
    const double electrons = 6000 * 0.8 * light;
    const double per_electron = range * gain / 6000;
    const double variance = (electrons + 2 * 2) * per_electron * per_electron + 1.0 / 12;
    EXPECT_NEAR(green.mean, electrons * per_electron, 0.3 + 0.002 * green.mean) << light;
    EXPECT_NEAR(green.variance / variance, 1, 0.05) << light;
  }
}

TEST(ImagerTest, NoiseIsUnrelatedBetweenPixelsLinesFramesAndSeeds) {
  TestCamera camera(400, 300);
  camera.make_ideal();
  camera.array.full_well = 6000;
  camera.array.colour.daylight_white = {1, 1, 1};
  const Stage stage = even_stage(0.5);
  const Mosaic first = camera.shoot(stage);
  const Moments moments(first, 0, 0);
  const auto correlation = [&](const Mosaic& other, size_t offset) {
    double sum = 0;
    for (size_t i = offset; i < first.samples.size(); ++i) {
      sum += (first.samples[i] - black - moments.mean) *
             (other.samples[i - offset] - black - moments.mean);
    }
    return sum / static_cast<double>(first.samples.size()) / moments.variance;
  };
  for (const size_t offset : {1U, 2U, 400U, 800U}) EXPECT_NEAR(correlation(first, offset), 0, 0.02);
  EXPECT_EQ(camera.shoot(stage).samples, first.samples);
  camera.readout.frame = FrameNumber{1};
  EXPECT_NEAR(correlation(camera.shoot(stage), 0), 0, 0.02);
  camera.readout.frame = FrameNumber{0};
  camera.seed = Seed{2};
  EXPECT_NEAR(correlation(camera.shoot(stage), 0), 0, 0.02);
}

TEST(ImagerTest, DefectsStayWhereTheyAreInTheArray) {
  TestCamera camera(400, 250);
  camera.make_ideal();
  camera.array.defects_per_million = 2000;
  const auto find = [&](uint16_t stuck) {
    const Mosaic mosaic = camera.shoot(even_stage(0.5));
    std::set<size_t> places;
    for (size_t i = 0; i < mosaic.samples.size(); ++i) {
      if (mosaic.samples[i] == stuck) places.insert(camera.readout.flip ? 99'999 - i : i);
    }
    return places;
  };
  const auto hot = find(1023);
  EXPECT_NEAR(static_cast<double>(hot.size()), 100, 30);
  EXPECT_NEAR(static_cast<double>(find(64).size()), 100, 30);
  camera.readout.frame = FrameNumber{9};
  camera.readout.mirror = camera.readout.flip = true;
  EXPECT_EQ(find(1023), hot);
  camera.seed = Seed{2};
  EXPECT_NE(find(1023), hot);
}

TEST(ImagerTest, RollingShutterLeansAMovingBarAndExposureSmearsIt) {
  const Mover bar{20, -10, 30, 200, 300, 1s, {65535, 65535, 65535}};  // 600 pixels a second.
  const Stage stage(still_scene(paint(400, 100, [](auto, auto) { return 0; }), {bar}));
  for (const bool mirror : {false, true}) {
    TestCamera camera(400, 100);
    camera.make_ideal();
    camera.array.colour.daylight_white = {1, 1, 1};
    camera.readout.mirror = mirror;
    camera.readout.scene_time = 100ms;
    camera.readout.line_time = 1ms;
    camera.readout.exposure = 20ms;
    const Mosaic mosaic = camera.shoot(stage);
    for (const uint32_t y : {0U, 50U, 99U}) {
      double light = 0;
      double moment = 0;
      int lit = 0;
      for (uint32_t x = 0; x < 400; ++x) {
        const double signal = mosaic.at(mirror ? 399 - x : x, y) - black;
        light += signal;
        moment += signal * (x + 0.5);
        lit += signal > 0 ? 1 : 0;
      }
      EXPECT_NEAR(moment / light, 35 + 0.6 * (100 + y - 10), 0.1);
      EXPECT_NEAR(light, 30 * range / 2, 30);
      EXPECT_NEAR(lit, 30 + 12, 1);
    }
  }
}

TEST(ImagerTest, MoverTurnsRoundAndComesBack) {
  const Mover mover{.left = 10, .travel = 100, .round_trip = 2s};
  EXPECT_DOUBLE_EQ(mover.left_at(500ms), 60);
  EXPECT_DOUBLE_EQ(mover.left_at(1s), 110);
  EXPECT_DOUBLE_EQ(mover.left_at(1750ms), 35);
  EXPECT_DOUBLE_EQ(mover.left_at(1000h), 10);
}

TEST(ImagerTest, EdgesSoftenSteadilyOnBothSidesOfFocus) {
  Stage stage(still_scene(paint(512, 8, [](uint32_t x, auto) { return x < 251 ? 0.1 : 0.9; })));
  stage.distance = 0.25;
  TestCamera camera(512, 8);
  camera.make_ideal();
  const auto edge_energy = [&](std::optional<double> dioptres) {
    camera.readout.focus_dioptres = dioptres;
    const Mosaic mosaic = camera.shoot(stage);
    double energy = 0;
    for (uint32_t x = 2; x < 512; x += 2)
      energy += std::pow(mosaic.at(x, 0) - mosaic.at(x - 2, 0), 2);
    return energy;
  };
  EXPECT_EQ(edge_energy(4), edge_energy(std::nullopt));
  for (int step = 0; step < 16; ++step) {
    EXPECT_GT(edge_energy(4 + step / 4.0), edge_energy(4.25 + step / 4.0)) << step;
    EXPECT_GT(edge_energy(4 - step / 4.0), edge_energy(3.75 - step / 4.0)) << step;
  }
  EXPECT_LT(edge_energy(0), edge_energy(4) / 5);
}

TEST(ImagerTest, TestPatternsAreBarsWhateverTheExposure) {
  TestCamera camera(80, 40);
  camera.readout.exposure = 1us;
  const auto shoot = [&](TestPattern pattern) {
    camera.readout.test_pattern = pattern;
    return camera.shoot(even_stage(0.5));
  };
  const Mosaic bars = shoot(TestPattern::bars);
  std::string lit;
  for (uint32_t x = 4; x < 80; x += 10) {
    for (const uint16_t code : {bars.at(x + 1, 0), bars.at(x, 0), bars.at(x, 1)}) {
      lit += code == 1023 ? '1' : code == 64 ? '0' : '?';
    }
    lit += ' ';
  }
  EXPECT_EQ(lit, "111 110 011 010 101 100 001 000 ");
  EXPECT_NEAR(shoot(TestPattern::bars_fading_down).at(0, 30), black + range / 4, 1);
  EXPECT_NEAR(shoot(TestPattern::bars_fading_up).at(0, 9), black + range / 4, 1);
  EXPECT_NEAR(shoot(TestPattern::bars_fading_left).at(19, 0), black + range / 4, 1);
}

TEST(ImagerTest, AbsurdRegistersStillGiveCodesInRange) {
  Stage stage(built_in_scene("motion"));
  stage.light = {1024, 1800, 1000, 1};
  uint64_t state = 3;
  for (int round = 0; round < 300; ++round) {
    const auto any = [&] {
      return static_cast<uint32_t>(next_random(state) >> (32 + next_random(state) % 32));
    };
    TestCamera camera(4208, 3120);
    camera.array.black_level = any();
    camera.readout = {.left = static_cast<int32_t>(any()),
                      .top = static_cast<int32_t>(any()),
                      .width = 1 + any() % 300,
                      .height = 1 + any() % 4,
                      .bin_x = any(),
                      .bin_y = any(),
                      .mirror = round % 2 == 0,
                      .exposure = 1us * any(),
                      .line_time = 1us * any(),
                      .analogue_gain = 1.0 * any(),
                      .digital_gain = {1.0 * any(), 0, 1},
                      .focus_dioptres = any()};
    ASSERT_LE(std::ranges::max(camera.shoot(stage).samples), 1023) << "round " << round;
  }
}

TEST(ImagerTest, FrameKeepsTheStageThatItStartedWith) {
  TestCamera camera(8, 2);
  camera.make_ideal();
  Stage stage = even_stage(0.5);
  const auto lines = expose(camera.array, camera.readout, stage, camera.seed);
  stage = even_stage(0);
  std::array<uint16_t, 8> line{};
  lines->render(0, line);
  EXPECT_NEAR(line[0], black + 0.4 * range, 1);
}

}  // namespace
}  // namespace ipuemu
