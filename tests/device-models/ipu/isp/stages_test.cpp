// Single stages and the statistics, against their formulas.

#include <gmock/gmock.h>

#include <algorithm>
#include <numbers>
#include <numeric>

#include "device-models/ipu/isp/isp_rig.h"

namespace ipuemu {
namespace {

using testing::ElementsAre;

/// Red, green and blue are 10-bit codes.
Mosaic one_colour(std::array<int, 3> colour) {
  return painted_mosaic(
      16, 16, [&](uint32_t x, uint32_t y) { return colour[channel_at(BayerOrder::grbg, x, y)]; });
}

/// The luma of a grey frame without gamma.
double linear_luma(double code) { return 16 + 219 * code / 1023; }

TEST(IspStages, GammaIsSrgbWithinACode) {
  const Mosaic ramp = painted_mosaic(4096, 16, [](uint32_t x, uint32_t) { return x; });
  IspRig rig(ramp, IPU_ISP_STAGE_GAMMA, 12);
  rig.run(ramp);
  for (size_t x = 0; x < 4096; ++x) {
    const double light = static_cast<double>(x) / 4095;
    const double code =
        light <= 0.0031308 ? 12.92 * light : 1.055 * std::pow(light, 1 / 2.4) - 0.055;
    ASSERT_NEAR(rig.graph.rgb->bytes[3 * x], 255 * code, 1) << x;
  }
}

TEST(IspStages, WithEveryStageOffEightBitsPassUnchanged) {
  const Mosaic ramp = painted_mosaic(256, 16, [](uint32_t x, uint32_t) { return x; });
  IspRig rig(ramp, 0, 8);
  rig.run(ramp);
  for (size_t x = 0; x < 256; ++x) ASSERT_EQ(rig.graph.rgb->bytes[3 * x], x);
}

TEST(IspStages, ToneScalesAllColoursByTheirBrightness) {
  const Mosaic frame = one_colour({80, 40, 0});
  IspRig rig(frame, IPU_ISP_STAGE_DEMOSAIC | IPU_ISP_STAGE_GAMMA);
  for (uint32_t knot = 0; knot < IPU_ISP_KNOTS; ++knot) {
    const uint32_t level = ipu_isp_knot_level(knot);
    rig.settings.lbff.gamma[knot] = static_cast<uint16_t>(std::min(level, 65535U));
    rig.settings.lbff.tone[knot] = level <= 4096 ? 3 * IPU_ISP_ONE : IPU_ISP_ONE;
  }
  rig.run(frame);
  EXPECT_EQ(rig.graph.rgb->bytes[0], 60);
  EXPECT_EQ(rig.graph.rgb->bytes[1], 30);
  EXPECT_EQ(rig.graph.rgb->bytes[2], 0);
}

TEST(IspStages, EncodingsGiveTheStandardsColourBars) {
  const auto encoded = [](std::array<int, 3> colour, ipu_isp_encoding encoding) {
    IspRig rig(one_colour(colour), IPU_ISP_STAGE_DEMOSAIC);
    rig.settings.lbff.encoding = static_cast<uint8_t>(encoding);
    const std::vector<uint8_t>& nv12 = rig.run(one_colour(colour));
    return std::array<int, 3>{nv12[0], nv12[256], nv12[257]};
  };
  EXPECT_THAT(encoded({0, 0, 0}, IPU_ISP_BT601), ElementsAre(16, 128, 128));
  EXPECT_THAT(encoded({1023, 1023, 1023}, IPU_ISP_BT601), ElementsAre(235, 128, 128));
  EXPECT_THAT(encoded({1023, 0, 0}, IPU_ISP_BT601), ElementsAre(81, 90, 240));
  EXPECT_THAT(encoded({0, 0, 1023}, IPU_ISP_BT601), ElementsAre(41, 240, 110));
  EXPECT_THAT(encoded({1023, 0, 0}, IPU_ISP_BT709), ElementsAre(63, 102, 240));
  EXPECT_THAT(encoded({0, 1023, 0}, IPU_ISP_BT709), ElementsAre(173, 42, 26));
  EXPECT_THAT(encoded({1023, 0, 0}, IPU_ISP_BT601_FULL_RANGE), ElementsAre(76, 85, 255));
  EXPECT_THAT(encoded({1023, 1023, 1023}, IPU_ISP_BT601_FULL_RANGE), ElementsAre(255, 128, 128));
}

TEST(IspStages, EveryPackingGivesWhatV4l2SaysItHolds) {
  struct Kind {
    const char* fourcc;
    uint8_t bits;
    uint8_t packing;
  };
  std::vector<uint8_t> bytes(64 * 16);
  for (size_t i = 0; i < bytes.size(); ++i) bytes[i] = static_cast<uint8_t>(i * i * 31 + i / 3);
  for (const Kind kind :
       {Kind{"GRBG", 8, IPU_ISP_PACKING_BYTES}, Kind{"pgAA", 10, IPU_ISP_PACKING_MIPI},
        Kind{"pgCC", 12, IPU_ISP_PACKING_MIPI}}) {
    const FrameReader reader({38, 16, 64, kind.fourcc, bytes});
    Mosaic words = painted_mosaic(38, 16, [](uint32_t, uint32_t) { return 0; });
    for (uint32_t y = 0; y < 16; ++y) reader.read(y, {&words.at(0, y), 38});
    IspRig rig(words, IPU_ISP_STAGES_LBFF, kind.bits);
    const std::vector<uint8_t> expected = rig.run(words);
    rig.settings.lbff.raw.packing = kind.packing;
    rig.settings.lbff.raw.stride = 64;
    rig.graph.run(rig.settings, HostMemory::copy_of(std::span(bytes)));
    EXPECT_EQ(rig.graph.outputs[0]->bytes, expected) << kind.fourcc;
  }
}

TEST(IspStages, AShadingPointLiftsItsOwnPlaceAndChannel) {
  const Mosaic frame = painted_mosaic(128, 128, [](uint32_t, uint32_t) { return 200; });
  IspRig rig(frame, IPU_ISP_STAGE_SHADING);
  std::ranges::fill(rig.settings.shading, ipu_isp_shading_row{});
  rig.settings.shading[1].points[2].channel[IPU_ISP_GR] = 2 * IPU_ISP_SHADING_ONE;
  rig.run(frame);
  EXPECT_NEAR(rig.luma(64, 32), linear_luma(600), 0.6);
  EXPECT_NEAR(rig.luma(48, 32), linear_luma(400), 0.6);
  EXPECT_NEAR(rig.luma(80, 48), linear_luma(300), 0.6);
  EXPECT_NEAR(rig.luma(96, 32), linear_luma(200), 0.6);
  EXPECT_NEAR(rig.luma(65, 33), linear_luma(200), 0.6);
}

TEST(IspStages, SharpeningSteepensAnEdgeWithinItsLimitAndLeavesNoiseAlone) {
  const Mosaic frame = painted_mosaic(
      32, 16, [](uint32_t x, uint32_t y) { return (x < 16 ? 200 : 800) + (x + y) % 2 * 5; });
  IspRig plain(frame, 0);
  IspRig rig(frame, IPU_ISP_STAGE_SHARPEN);
  rig.settings.bbps.sharpen_limit = 7 * 16;
  plain.run(frame);
  rig.run(frame);
  for (uint32_t x = 0; x < 32; ++x) {
    const int boost = x == 15 ? -7 : x == 16 ? 7 : 0;
    EXPECT_EQ(rig.luma(x, 8), plain.luma(x, 8) + boost) << x;
  }
}

TEST(IspStages, EachOutputShowsItsCropAtItsSize) {
  const auto wave = [](double x, double y) {
    return 500 + 200 * std::sin(x / 30) + 200 * std::cos(y / 25);
  };
  const Mosaic frame =
      painted_mosaic(640, 480, [&](uint32_t x, uint32_t y) { return std::lround(wave(x, y)); });
  IspRig rig(frame, IPU_ISP_STAGE_SCALE);
  const auto expect_view = [&](size_t index, ipu_isp_rect crop) {
    const ipu_isp_output& output = rig.settings.bbps.outputs[index];
    std::vector<double> errors;
    for (uint32_t y = 2; y + 2 < output.height; y += 3) {
      for (uint32_t x = 2; x + 2 < output.width; ++x) {
        const double expected = wave(crop.left + (x + 0.5) * crop.width / output.width - 0.5,
                                     crop.top + (y + 0.5) * crop.height / output.height - 0.5);
        errors.push_back(rig.luma(x, y, index) - linear_luma(expected));
        // Each pass rounds to 8 bits.
        ASSERT_NEAR(errors.back(), 0, 2) << x << ", " << y;
      }
    }
    EXPECT_NEAR(std::reduce(errors.begin(), errors.end()) / static_cast<double>(errors.size()), 0,
                0.25);
  };
  rig.settings.bbps.outputs[0] = {384, 216, 400, {}};
  rig.settings.bbps.outputs[1] = {300, 200, 300, {100, 122, 90, 70}};
  rig.run(frame);
  expect_view(0, {0, 60, 640, 360});
  expect_view(1, {100, 122, 90, 70});
  rig.settings.bbps.outputs[0] = {100, 100, 100, {}};
  rig.settings.bbps.outputs[1] = {64, 32, 64, {20, 120, 64, 32}};
  rig.run(frame);
  expect_view(0, {80, 0, 480, 480});
  expect_view(1, {20, 120, 64, 32});
}

TEST(IspStages, ScalingKeepsChromaWithItsLuma) {
  const Mosaic frame = painted_mosaic(400, 200, [](uint32_t x, uint32_t y) {
    return channel_at(BayerOrder::grbg, x, y) == (x < 240 && y < 120 ? 0 : 2) ? 1023 : 0;
  });
  IspRig rig(frame, IPU_ISP_STAGE_DEMOSAIC | IPU_ISP_STAGE_SCALE);
  rig.settings.bbps.outputs[0] = {64, 32, 64, {80, 40, 320, 160}};
  const std::vector<uint8_t>& nv12 = rig.run(frame);
  const auto pixel = [&](size_t x, size_t y) {
    const size_t chroma = (32 + y / 2) * 64 + x;
    return std::array<int, 3>{nv12[y * 64 + x], nv12[chroma], nv12[chroma + 1]};
  };
  EXPECT_THAT(pixel(26, 10), ElementsAre(81, 90, 240));
  EXPECT_THAT(pixel(36, 10), ElementsAre(41, 240, 110));
  EXPECT_THAT(pixel(26, 20), ElementsAre(41, 240, 110));
}

TEST(IspStages, ShrinkingDoesNotAlias) {
  const Mosaic stripes = painted_mosaic(600, 300, [](uint32_t x, uint32_t y) {
    return 512 + 200 * std::sin(x * 2.2) + 200 * std::sin(y * 1.9);
  });
  IspRig rig(stripes, IPU_ISP_STAGE_SCALE);
  rig.settings.bbps.outputs[0] = {180, 90, 180, {}};
  rig.run(stripes);
  for (uint32_t i = 3; i < 87; ++i) ASSERT_NEAR(rig.luma(2 * i, i), linear_luma(512), 2) << i;
}

TEST(IspStatistics, GridAndSaturationDescribeEachWholeBlockBeforeWhiteBalance) {
  const auto code = [](uint32_t x, uint32_t y) {
    if (x >= 32 && x < 40 && y >= 256) return 1023U;
    return 100 + 150 * (x % 2 + 2 * (y % 2)) + x + y / 2;
  };
  const Mosaic frame = painted_mosaic(70, 520, code);
  IspRig rig(frame, IPU_ISP_STAGE_BLACK_LEVEL | IPU_ISP_STAGE_WHITE_BALANCE);
  rig.settings.lbff.block_width_log2 = 5;
  rig.settings.lbff.block_height_log2 = 8;
  rig.run(frame);
  const auto grid = values_in<ipu_isp_quad>(rig.graph.grid);
  ASSERT_EQ(grid.size(), 4U);
  for (uint32_t block = 0; block < 4; ++block) {
    // GRBG is the order of the channels too.
    std::array<double, 4> means{};
    for (uint32_t i = 0; i < 32 * 256; ++i) {
      const uint32_t x = block % 2 * 32 + i % 32;
      const uint32_t y = block / 2 * 256 + i / 32;
      means[x % 2 + 2 * (y % 2)] += (code(x, y) - 64) * 65535.0 / (1023 - 64) / (16 * 128);
    }
    for (size_t i = 0; i < 4; ++i) EXPECT_NEAR(grid[block].channel[i], means[i], 12) << block;
  }
  EXPECT_THAT(rig.graph.saturation->bytes, ElementsAre(0, 0, 0, 64));
}

TEST(IspStatistics, HistogramsCountAfterWhiteBalance) {
  const Mosaic frame = one_colour({101, 402, 201});
  IspRig rig(frame, IPU_ISP_STAGE_WHITE_BALANCE);
  std::ranges::copy(std::array<uint16_t, 4>{4096, 8192, 16384, 4096}, rig.settings.lbff.gains);
  rig.run(frame);
  const auto histograms = values_in<ipu_isp_histograms>(rig.graph.histograms).at(0);
  EXPECT_EQ(histograms.red[202 / 4], 16U);
  EXPECT_EQ(histograms.green[402 / 4], 16U);
  EXPECT_EQ(histograms.blue[804 / 4], 16U);
  EXPECT_EQ(histograms.luma[(202 + 2 * 402 + 804) / 16], 16U);
}

TEST(IspStatistics, FocusIsTheMeanSquaredGradientOfGreen) {
  const Mosaic frame =
      painted_mosaic(32, 16, [](uint32_t, uint32_t y) { return 1000 + y % 2 * 100; });
  IspRig rig(frame, 0, 12);
  rig.settings.lbff.focus_threshold = 30 * 16;
  rig.run(frame);
  EXPECT_THAT(values_in<uint32_t>(rig.graph.focus), ElementsAre(2 * 70 * 70, 2 * 70 * 70));
}

TEST(IspStatistics, FocusFallsAsTheLensLeavesTheScene) {
  TestCamera camera(400, 300);
  std::vector<double> sharpness;
  for (const double dioptres : {0.0, 0.5, 1.0, 2.0}) {
    camera.readout.focus_dioptres = dioptres;
    const Mosaic frame = camera.shoot(Stage());
    IspRig rig(frame);
    rig.run(frame);
    const auto focus = values_in<uint32_t>(rig.graph.focus);
    sharpness.push_back(std::accumulate(focus.begin(), focus.end(), 0.0));
  }
  for (size_t i = 1; i < sharpness.size(); ++i)
    EXPECT_LT(sharpness[i], 0.9 * sharpness[i - 1]) << i;
}

TEST(IspStatistics, TheGridShowsFlickerBands) {
  TestCamera camera(64, 960);
  camera.readout.exposure = 5ms;
  Stage stage(built_in_scene("flat"));
  stage.light = {.brightness = 6, .mains_hz = 50};
  const Mosaic frame = camera.shoot(stage);
  IspRig rig(frame);
  rig.run(frame);
  const auto grid = values_in<ipu_isp_quad>(rig.graph.grid);
  ASSERT_EQ(grid.size(), 4U * 60);
  // 30 ms of readout hold three periods, and half a period of exposure keeps 2 / pi of the ripple.
  double mean = 0;
  std::array<double, 2> ripple{};
  for (size_t row = 0; row < 60; ++row) {
    const double level = grid[4 * row].channel[IPU_ISP_GR];
    const double angle = 2 * std::numbers::pi * 3 * static_cast<double>(row) / 60;
    mean += level / 60;
    ripple = {ripple[0] + level * std::cos(angle) / 30, ripple[1] + level * std::sin(angle) / 30};
  }
  EXPECT_NEAR(std::hypot(ripple[0], ripple[1]) / mean, 0.5 * 2 / std::numbers::pi, 0.01);
}

}  // namespace
}  // namespace ipuemu
