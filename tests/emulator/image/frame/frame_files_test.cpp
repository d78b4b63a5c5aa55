// Unpacking, previews, DNG and statistics.

#include <gmock/gmock.h>
#include <libraw/libraw.h>
#include <openssl/evp.h>
#include <png.h>

#include <cmath>

#include "base/error.h"
#include "base/private_dir.h"
#include "image/frame/dng.h"
#include "image/frame/preview.h"
#include "image/frame/statistics.h"
#include "image/scene/scene_file.h"
#include "support/pictures.h"

namespace ipuemu {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

/// The second line of a frame whose first line and padding are junk.
std::vector<uint16_t> unpacked(const std::string& fourcc, uint32_t width,
                               const std::vector<uint8_t>& line) {
  std::vector<uint8_t> bytes(32, 0xee);
  std::ranges::copy(line, std::back_inserter(bytes));
  const FrameReader reader({width, 2, 32, fourcc, bytes});
  std::vector<uint16_t> samples(reader.samples_per_line());
  reader.read(1, samples);
  return samples;
}

TEST(FrameReaderTest, UnpacksBayerAsV4l2LaysItOut) {
  EXPECT_THAT(unpacked("BA81", 2, {1, 255}), ElementsAre(1, 255));
  EXPECT_THAT(unpacked("BA10", 2, {0x34, 0x02, 0xff, 0x03}), ElementsAre(0x234, 0x3ff));
  EXPECT_THAT(unpacked("RG12", 2, {0x34, 0x0a, 0, 0}), ElementsAre(0xa34, 0));
  EXPECT_THAT(unpacked("pgAA", 5, {0x10, 0x20, 0x30, 0x40, 0b11'10'01'00, 0xff, 0, 0, 0, 1}),
              ElementsAre(0x40, 0x81, 0xc2, 0x103, 0x3fd));
  EXPECT_THAT(unpacked("pBCC", 2, {0xab, 0x12, 0x3c}), ElementsAre(0xabc, 0x123));
}

TEST(FrameReaderTest, KnowsTheOrderOfEveryBayerFourcc) {
  const std::vector<uint8_t> bytes(16);
  const std::vector<std::pair<BayerOrder, std::vector<std::string>>> orders{
      {BayerOrder::bggr, {"BA81", "BG10", "pBAA", "BG12", "pBCC", "BYR2"}},
      {BayerOrder::gbrg, {"GBRG", "GB10", "pGAA", "GB12", "pGCC", "GB16"}},
      {BayerOrder::grbg, {"GRBG", "BA10", "pgAA", "BA12", "pgCC", "GR16"}},
      {BayerOrder::rggb, {"RGGB", "RG10", "pRAA", "RG12", "pRCC", "RG16"}}};
  for (const auto& [order, fourccs] : orders) {
    std::vector<double> black_levels;
    for (const std::string& fourcc : fourccs) {
      const FrameReader reader({4, 2, 8, fourcc, bytes});
      EXPECT_EQ(reader.bayer_order(), order) << fourcc;
      black_levels.push_back(reader.black_level({}));
    }
    EXPECT_THAT(black_levels, ElementsAre(16, 64, 64, 256, 256, 4096));
  }
}

TEST(FrameReaderTest, UnpacksRgbAndYuv) {
  const auto two_pixels = ElementsAre(1, 2, 3, 4, 5, 6);
  for (const char* fourcc : {"BGR3", "RG24"}) {
    EXPECT_THAT(unpacked(fourcc, 2, {3, 2, 1, 6, 5, 4}), two_pixels);
  }
  for (const char* fourcc : {"RGB3", "BG24"}) {
    EXPECT_THAT(unpacked(fourcc, 2, {1, 2, 3, 4, 5, 6}), two_pixels);
  }
  for (const char* fourcc : {"XR24", "AR24"}) {
    EXPECT_THAT(unpacked(fourcc, 2, {3, 2, 1, 9, 6, 5, 4, 9}), two_pixels);
  }
  for (const char* fourcc : {"XB24", "AB24"}) {
    EXPECT_THAT(unpacked(fourcc, 2, {1, 2, 3, 9, 4, 5, 6, 9}), two_pixels);
  }
  EXPECT_THAT(unpacked("RGBP", 2, {0x00, 0xf8, 0xff, 0x07}), ElementsAre(255, 0, 0, 0, 255, 255));
  const auto red_and_pink = ElementsAre(254, 0, 0, 255, 179, 178);
  EXPECT_THAT(unpacked("YUYV", 2, {81, 90, 235, 240}), red_and_pink);
  EXPECT_THAT(unpacked("UYVY", 2, {90, 81, 240, 235}), red_and_pink);
  std::vector<uint8_t> nv12{81, 235};
  nv12.resize(32);
  nv12.insert(nv12.end(), {90, 240});
  EXPECT_THAT(unpacked("NV12", 2, nv12), red_and_pink);
}

TEST(FrameReaderTest, RefusesAFrameThatContradictsItself) {
  const std::vector<uint8_t> bytes(31);
  const auto refuses = [](const FrameView& frame, const char* problem) {
    EXPECT_THAT([&] { FrameReader{frame}; }, ThrowsMessage<Error>(HasSubstr(problem)));
  };
  refuses({4, 4, 8, "MJPG", bytes}, "pixel format \"MJPG\"");
  refuses({0, 4, 8, "BA10", bytes}, "0x4 pixels");
  refuses({4, 4, 7, "BA10", bytes}, "the stride is 7");
  refuses({4, 4, 8, "BA10", bytes}, "takes 32 bytes, but there are only 31");
}

/// Compares patches of the colour chart, in a picture of the whole scene, with their sRGB values.
void expect_chart(uint32_t width, const std::function<double(uint32_t, uint32_t, unsigned)>& code,
                  double within) {
  struct Patch {
    uint32_t column, row;
    std::array<int, 3> srgb;
  };
  for (const auto& [column, row, srgb] : {Patch{0, 0, {115, 82, 68}},
                                          {0, 2, {56, 61, 150}},
                                          {1, 2, {70, 148, 73}},
                                          {2, 2, {175, 54, 60}},
                                          {0, 3, {243, 243, 242}},
                                          {3, 3, {122, 122, 121}}}) {
    const uint32_t left = (400 + 160 * column) * width / 1600 - 5;
    const uint32_t top = (340 + 160 * row) * width / 1600 - 5;
    for (unsigned channel = 0; channel < 3; ++channel) {
      double sum = 0;
      for (uint32_t i = 0; i < 100; ++i) sum += code(left + i % 10, top + i / 10, channel);
      EXPECT_NEAR(sum / 100, srgb[channel], within) << column << "," << row << ":" << channel;
    }
  }
}

double to_srgb(double light) { return 255 * (1.055 * std::pow(light, 1 / 2.4) - 0.055); }

class ChartFileTest : public testing::TestWithParam<std::pair<BayerOrder, double>> {
 protected:
  ChartFileTest() {
    camera_.array.order = GetParam().first;
    stage_.light.kelvin = GetParam().second;
  }
  Calibration calibration() const { return {camera_.array, stage_.light.kelvin}; }

  Stage stage_;
  TestCamera camera_{400, 300};
  PrivateDir folder_;
};

TEST_P(ChartFileTest, PngHasTheScenesColours) {
  write_png(folder_ / "a.png", camera_.shoot(stage_).view(), calibration());
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  ASSERT_TRUE(png_image_begin_read_from_file(&image, (folder_ / "a.png").c_str()));
  std::vector<uint8_t> rgb(PNG_IMAGE_SIZE(image));
  ASSERT_TRUE(png_image_finish_read(&image, nullptr, rgb.data(), 0, nullptr));
  ASSERT_EQ(rgb.size(), 400U * 300 * 3);
  expect_chart(
      400, [&](auto x, auto y, auto channel) { return rgb[(y * 400 + x) * 3 + channel]; }, 4);
}

TEST_P(ChartFileTest, LibRawGetsTheSamplesAndTheScenesColoursFromADng) {
  camera_.array.corner_falloff = {};
  const Mosaic mosaic = camera_.shoot(stage_);
  write_dng(folder_ / "a.dng", mosaic.view(), calibration(), "ov13b10");
  const auto raw = std::make_unique<LibRaw>();
  ASSERT_EQ(raw->open_file((folder_ / "a.dng").c_str()), LIBRAW_SUCCESS);
  ASSERT_EQ(raw->unpack(), LIBRAW_SUCCESS);
  EXPECT_STREQ(raw->imgdata.idata.model, "ov13b10");
  EXPECT_TRUE(
      std::ranges::equal(mosaic.samples, std::span(raw->imgdata.rawdata.raw_image, 120'000)));
  raw->imgdata.params.use_camera_wb = 1;
  raw->imgdata.params.no_auto_bright = 1;
  raw->imgdata.params.adjust_maximum_thr = 0;
  raw->imgdata.params.user_qual = 0;
  ASSERT_EQ(raw->dcraw_process(), LIBRAW_SUCCESS);
  // LibRaw scales the strongest channel's white to its range, and ignores BaselineExposure.
  const double white =
      0.8 * 65535 * std::ranges::max(camera_.array.colour.white(GetParam().second));
  expect_chart(
      400,
      [&](auto x, auto y, auto channel) {
        return to_srgb(raw->imgdata.image[y * 400 + x][channel] / white);
      },
      4);
}

TEST_P(ChartFileTest, ThumbnailIsASmallJpegOfTheScene) {
  const std::string uri = thumbnail_uri(camera_.shoot(stage_).view(), calibration(), 200);
  constexpr std::string_view prefix = "data:image/jpeg;base64,";
  ASSERT_TRUE(uri.starts_with(prefix));
  const std::vector<uint8_t> base64(uri.begin() + prefix.size(), uri.end());
  std::vector<uint8_t> jpeg(base64.size());
  ASSERT_GT(EVP_DecodeBlock(jpeg.data(), base64.data(), static_cast<int>(base64.size())), 0);
  write_file(folder_ / "a.jpg", std::as_bytes(std::span(jpeg)));
  const auto picture = load_scene(folder_ / "a.jpg")->picture_at({});
  ASSERT_EQ(picture->width(), 200U);
  ASSERT_EQ(picture->height(), 150U);
  expect_chart(
      200,
      [&](auto x, auto y, auto channel) { return to_srgb(picture->row(channel, y)[x] / 65535.0); },
      6);
}

INSTANTIATE_TEST_SUITE_P(, ChartFileTest,
                         testing::Values(std::pair{BayerOrder::grbg, 6500.0},
                                         std::pair{BayerOrder::rggb, 2800.0},
                                         std::pair{BayerOrder::gbrg, 4000.0},
                                         std::pair{BayerOrder::bggr, 9000.0}));

TEST(PreviewTest, FlatFieldComesOutEvenDespiteShadingAndDefects) {
  TestCamera camera(200, 150);
  camera.array.full_well = 0;
  camera.array.defects_per_million = 300;
  const Mosaic mosaic = camera.shoot(Stage(built_in_scene("flat")));
  ASSERT_EQ(std::ranges::max(mosaic.samples), 1023);
  const auto [least, most] = std::ranges::minmax(develop(mosaic.view()).samples);
  EXPECT_NEAR(least, 118, 3);
  EXPECT_NEAR(most, 118, 3);
}

TEST(PreviewTest, OverexposureIsWhiteAtAnySize) {
  for (const uint32_t side : {2U, 3U, 9U}) {
    const Mosaic mosaic{side, side, "BA10", std::vector<uint16_t>(size_t{side} * side, 1023)};
    EXPECT_THAT(develop(mosaic.view()).samples, testing::Each(255));
  }
}

TEST(DngTest, RefusesOtherFormatsAndAMissingFolder) {
  const PrivateDir folder;
  const std::vector<uint8_t> bytes(8);
  EXPECT_THAT([&] { write_dng(folder / "a.dng", {2, 2, 4, "YUYV", bytes}); },
              ThrowsMessage<Error>(HasSubstr("Bayer frames only")));
  EXPECT_THAT([&] { write_dng(folder / "no/a.dng", {2, 2, 4, "BA10", bytes}); },
              ThrowsMessage<Error>(HasSubstr("No such file")));
}

TEST(StatisticsTest, MeasuresEachChannelOfARegion) {
  const Mosaic mosaic{4, 2, "BA10", {164, 264, 1023, 1023, 364, 164, 1023, 64}};
  const FrameStatistics left = measure(mosaic.view(), {.width = 0.5});
  EXPECT_THAT(left.mean, testing::Pointwise(testing::DoubleEq(),
                                            PerChannel{200.0 / 959, 100.0 / 959, 300.0 / 959}));
  EXPECT_DOUBLE_EQ(left.level, 175.0 / 959);
  EXPECT_EQ(left.saturated, 0);
  EXPECT_EQ(measure(mosaic.view(), {.left = 0.5}).saturated, 0.75);
}

TEST(StatisticsTest, MeasuresNoiseBandsAndSharpness) {
  TestCamera camera(400, 300);
  camera.array.corner_falloff = {};
  camera.array.defects_per_million = 1000;
  Stage flat(built_in_scene("flat"));
  const FrameStatistics steady = measure(camera.shoot(flat).view());
  EXPECT_NEAR(steady.noise * 6000, std::sqrt(0.8 * 0.181 * 6000 + 4), 1);
  EXPECT_LT(steady.banding, 0.01);

  flat.light.mains_hz = 50;
  camera.readout.exposure = 30ms;
  EXPECT_LT(measure(camera.shoot(flat).view()).banding, 0.01);
  camera.readout.exposure = 5ms;
  camera.array.defects_per_million = 0;
  // Half a ripple's exposure keeps 2 / pi of its amplitude.
  EXPECT_NEAR(measure(camera.shoot(flat).view()).banding, 0.5 * 0.637 / std::sqrt(2), 0.01);

  const Stage chart;
  const double sharp = measure(camera.shoot(chart).view()).sharpness;
  camera.readout.exposure = 20ms;
  EXPECT_NEAR(measure(camera.shoot(chart).view()).sharpness / sharp, 1, 0.05);
  camera.readout.focus_dioptres = 2;
  EXPECT_LT(measure(camera.shoot(chart).view()).sharpness, 0.6 * sharp);
}

}  // namespace
}  // namespace ipuemu
