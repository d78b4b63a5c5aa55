// Pictures against what was in front of the camera.

#include <gtest/gtest.h>
#include <lcms2.h>
#include <png.h>

#include <algorithm>
#include <numeric>

#include "device-models/ipu/isp/isp_rig.h"
#include "image/scene/scene_file.h"

namespace ipuemu {
namespace {

constexpr uint32_t without_denoising =
    IPU_ISP_STAGES_ALL & ~(IPU_ISP_STAGE_DENOISE | IPU_ISP_STAGE_TNR | IPU_ISP_STAGE_SHARPEN);

RgbImage read_photograph(const std::string& name) {
  png_image png{};
  png.version = PNG_IMAGE_VERSION;
  EXPECT_TRUE(png_image_begin_read_from_file(&png, photograph(name).c_str())) << png.message;
  png.format = PNG_FORMAT_RGB;
  RgbImage image{png.width, png.height, std::vector<uint8_t>(PNG_IMAGE_SIZE(png))};
  EXPECT_TRUE(png_image_finish_read(&png, nullptr, image.samples.data(), 0, nullptr));
  return image;
}

double demosaic_psnr(const RgbImage& truth, BayerOrder order) {
  constexpr uint32_t border = 8;
  Mosaic frame =
      painted_mosaic(truth.width / 2 * 2, truth.height / 2 * 2, [&](uint32_t x, uint32_t y) {
        return truth.samples[3 * (y * truth.width + x) + channel_at(order, x, y)];
      });
  IspRig rig(frame, IPU_ISP_STAGE_DEMOSAIC, 8);
  rig.settings.lbff.raw.order = to_number(order);
  rig.run(frame);
  std::vector<uint8_t> expected;
  std::vector<uint8_t> found;
  for (uint32_t y = border; y < frame.height - border; ++y) {
    const auto keep = [&](std::vector<uint8_t>& to, const uint8_t* line) {
      to.insert(to.end(), line + 3 * border, line + 3 * (frame.width - border));
    };
    keep(expected, &truth.samples[3 * y * truth.width]);
    keep(found, &rig.graph.rgb->bytes[3 * y * frame.width]);
  }
  return psnr_of(expected, found);
}

TEST(IspQuality, DemosaicAverages36DbOnFourPhotographsInEveryOrder) {
  std::array<double, 4> means{};
  for (const char* name : {"astronaut.png", "chelsea.png", "coffee.png", "motorcycle_left.png"}) {
    const RgbImage truth = read_photograph(name);
    for (size_t order = 0; order < means.size(); ++order) {
      means[order] += demosaic_psnr(truth, static_cast<BayerOrder>(order)) / 4;
    }
  }
  RecordProperty("psnr", testing::PrintToString(means));
  EXPECT_GE(std::ranges::min(means), 36);
}

/// By Little CMS, between two sRGB colours from 0 to 1.
double ciede2000(const std::array<double, 3>& a, const std::array<double, 3>& b) {
  static const auto transform = [] {
    using Profile = std::unique_ptr<void, decltype(&cmsCloseProfile)>;
    const Profile srgb(cmsCreate_sRGBProfile(), cmsCloseProfile);
    const Profile lab(cmsCreateLab4Profile(nullptr), cmsCloseProfile);
    return std::unique_ptr<void, decltype(&cmsDeleteTransform)>(
        cmsCreateTransform(srgb.get(), TYPE_RGB_DBL, lab.get(), TYPE_Lab_DBL,
                           INTENT_RELATIVE_COLORIMETRIC, 0),
        cmsDeleteTransform);
  }();
  cmsCIELab first{};
  cmsCIELab second{};
  cmsDoTransform(transform.get(), a.data(), &first, 1);
  cmsDoTransform(transform.get(), b.data(), &second, 1);
  return cmsCIE2000DeltaE(&first, &second, 1, 1, 1);
}

/// The mean over the patches, in a 400x300 frame of the whole chart.
double chart_error(const std::vector<uint8_t>& nv12) {
  constexpr std::array<uint32_t, 24> published{
      0x735244, 0xc29682, 0x627a9d, 0x576c43, 0x8580b1, 0x67bdaa, 0xd67e2c, 0x505ba6,
      0xc15a63, 0x5e3c6c, 0x9dbc40, 0xe0a32e, 0x383d96, 0x469449, 0xaf363c, 0xe7c71f,
      0xbb5695, 0x0885a1, 0xf3f3f2, 0xc8c8c8, 0xa0a0a0, 0x7a7a79, 0x555555, 0x343434};
  const RgbImage picture = develop({400, 300, 400, "NV12", nv12});
  double sum = 0;
  for (uint32_t patch = 0; patch < published.size(); ++patch) {
    std::array<double, 3> expected{};
    std::array<double, 3> found{};
    for (uint32_t channel = 0; channel < 3; ++channel) {
      expected[channel] = (published[patch] >> (16 - 8 * channel) & 0xff) / 255.0;
      for (uint32_t i = 0; i < 256; ++i) {
        const uint32_t x = 92 + patch % 6 * 40 + i % 16;
        const uint32_t y = 77 + patch / 6 * 40 + i / 16;
        found[channel] += picture.samples[3 * (y * 400 + x) + channel] / 255.0 / 256;
      }
    }
    sum += ciede2000(expected, found);
  }
  return sum / published.size();
}

TEST(IspQuality, DefaultTuningGivesTheChartsColoursInEveryOrderAndDepth) {
  double worst = 0;
  for (uint8_t order = 0; order < 4; ++order) {
    for (const uint8_t bits : std::array<uint8_t, 3>{8, 10, 12}) {
      TestCamera camera(400, 300);
      camera.array.order = static_cast<BayerOrder>(order);
      camera.array.bits = bits;
      camera.array.black_level = bit(bits) / 16;
      const Mosaic frame = camera.shoot(Stage());
      const double error = chart_error(IspRig(frame, IPU_ISP_STAGES_ALL, bits).run(frame));
      EXPECT_LT(error, 1) << "order " << +order << ", " << +bits << " bits";
      worst = std::max(worst, error);
    }
  }
  RecordProperty("ciede2000", testing::PrintToString(worst));
}

TEST(IspQuality, GainsUndoTungstenLight) {
  const TestCamera camera(400, 300);
  Stage stage;
  stage.light.kelvin = 3000;
  const Mosaic frame = camera.shoot(stage);
  IspRig rig(frame);
  EXPECT_GT(chart_error(rig.run(frame)), 8);
  const PerChannel white = camera.array.colour.white(3000);
  rig.settings.lbff.gains[IPU_ISP_R] = static_cast<uint16_t>(5120 / white[0]);
  rig.settings.lbff.gains[IPU_ISP_B] = static_cast<uint16_t>(5120 / white[2]);
  rig.settings.bbps.flags = IPU_ISP_RESET_HISTORY;
  EXPECT_LT(chart_error(rig.run(frame)), 1);
}

/// A camera at 8 times the gain, and the tuning that docs/isp.md gives for that.
struct DimScene {
  DimScene(const std::string& scene, uint32_t width, uint32_t height)
      : stage(load_scene(scene)), camera(width, height) {
    camera.readout.analogue_gain = 8;
    camera.readout.exposure /= 8;
    camera.array.defects_per_million = 0;
  }

  Mosaic next_frame() {
    camera.readout.frame = FrameNumber{to_number(camera.readout.frame) + 1};
    camera.readout.scene_time += 33ms;
    return camera.shoot(stage);
  }
  /// The present frame without noise.
  std::vector<uint8_t> truth() const {
    TestCamera quiet = camera;
    quiet.array.full_well = 0;
    const Mosaic frame = quiet.shoot(stage);
    return IspRig(frame, without_denoising).run(frame);
  }
  IspRig rig(uint32_t more_stages) const {
    IspRig rig(camera.shoot(stage), without_denoising | more_stages);
    const auto scale = [](uint16_t& value, double by) {
      value = static_cast<uint16_t>(value * by);
    };
    scale(rig.settings.lbff.shot_noise, std::sqrt(8));
    scale(rig.settings.lbff.read_noise, 8);
    scale(rig.settings.bbps.tnr_threshold, std::sqrt(8));
    return rig;
  }

  Stage stage;
  TestCamera camera;
};

TEST(IspQuality, EachDenoiserRaisesPsnr) {
  const auto psnr_after = [](uint32_t stages, int frames) {
    DimScene scene(photograph("astronaut.png"), 512, 512);
    IspRig rig = scene.rig(stages);
    for (int i = 0; i < frames; ++i) rig.run(scene.next_frame());
    return psnr_of(rig.graph.outputs[0]->bytes, scene.truth());
  };
  const double noisy = psnr_after(0, 1);
  const double spatial = psnr_after(IPU_ISP_STAGE_DENOISE, 1);
  const double temporal = psnr_after(IPU_ISP_STAGE_TNR, 10);
  const double both = psnr_after(IPU_ISP_STAGE_DENOISE | IPU_ISP_STAGE_TNR, 10);
  RecordProperty("psnr", testing::PrintToString(std::array{noisy, spatial, temporal, both}));
  EXPECT_GT(spatial, noisy + 1.5);
  EXPECT_GT(temporal, noisy + 3);
  EXPECT_GT(both, spatial + 2);
}

TEST(IspQuality, MovingShapesLeaveNoTrailInNoise) {
  DimScene scene("motion", 400, 300);
  IspRig rig = scene.rig(IPU_ISP_STAGE_DENOISE | IPU_ISP_STAGE_TNR);
  IspRig forgetful = scene.rig(IPU_ISP_STAGE_DENOISE);
  for (int i = 0; i < 6; ++i) rig.run(scene.next_frame());
  const std::vector<uint8_t> before = scene.truth();
  const Mosaic frame = scene.next_frame();
  const std::vector<uint8_t> now = scene.truth();
  const std::vector<uint8_t>& with_history = rig.run(frame);
  const std::vector<uint8_t>& without = forgetful.run(frame);
  // Where the picture changed, how far history pulled it back.
  std::vector<double> pulls;
  for (size_t i = 0; i < now.size(); ++i) {
    const int change = before[i] - now[i];
    if (std::abs(change) >= 16)
      pulls.push_back((with_history[i] - without[i]) * (change < 0 ? -1 : 1));
  }
  ASSERT_GT(pulls.size(), 2000U);
  const double mean = std::reduce(pulls.begin(), pulls.end()) / static_cast<double>(pulls.size());
  RecordProperty("trail", testing::PrintToString(mean));
  EXPECT_LT(mean, 0.5);
}

TEST(IspQuality, AFaintMovingSquareLeavesNoTrailAtAll) {
  const auto square_at = [](uint32_t left) {
    return painted_mosaic(96, 32, [=](uint32_t x, uint32_t y) {
      return x >= left && x < left + 12 && y >= 10 && y < 22 ? 448 : 400;
    });
  };
  IspRig rig(square_at(0), IPU_ISP_STAGE_TNR);
  IspRig forgetful(square_at(0), 0);
  for (uint32_t left = 0; left < 80; left += 7) {
    const std::vector<uint8_t>& expected = forgetful.run(square_at(left));
    const std::vector<uint8_t>& found = rig.run(square_at(left));
    ASSERT_EQ(forgetful.luma(left + 5, 15) - forgetful.luma(0, 0), 10);
    for (size_t i = 0; i < found.size(); ++i) ASSERT_NEAR(found[i], expected[i], 1) << left;
  }
}

TEST(IspQuality, StuckPixelsVanishEvenAtTheEdges) {
  const Mosaic clean = painted_mosaic(64, 32, [](uint32_t x, uint32_t y) { return 300 + x + y; });
  Mosaic stuck = clean;
  stuck.at(0, 0) = stuck.at(21, 1) = stuck.at(62, 15) = stuck.at(30, 20) = 1023;
  stuck.at(1, 9) = stuck.at(63, 31) = stuck.at(40, 30) = stuck.at(11, 11) = 64;
  const std::vector<uint8_t> expected = IspRig(clean, 0).run(clean);
  EXPECT_EQ(IspRig(clean, IPU_ISP_STAGE_DEFECTS).run(clean), expected);
  const std::vector<uint8_t> found = IspRig(clean, IPU_ISP_STAGE_DEFECTS).run(stuck);
  for (size_t i = 0; i < found.size(); ++i) ASSERT_NEAR(found[i], expected[i], 1) << i;
  EXPECT_LT(psnr_of(IspRig(clean, 0).run(stuck), expected), 40);
}

TEST(IspQuality, ShadingMakesAFlatSceneFlat) {
  TestCamera camera(320, 240);
  camera.array.full_well = 0;
  const Mosaic frame = camera.shoot(Stage(built_in_scene("flat")));
  IspRig rig(frame);
  rig.run(frame);
  const auto [darkest, brightest] = std::ranges::minmax(rig.graph.rgb->bytes);
  EXPECT_NEAR(darkest, 0x76, 2);
  EXPECT_NEAR(brightest, 0x76, 2);
  rig.settings.set_stages(IPU_ISP_STAGES_ALL & ~IPU_ISP_STAGE_SHADING);
  rig.run(frame);
  EXPECT_LT(rig.graph.rgb->bytes[0], 0x76 - 15);
}

}  // namespace
}  // namespace ipuemu
