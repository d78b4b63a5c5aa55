#include "image/isp_tool/isp_job.h"

#include <gmock/gmock.h>
#include <png.h>

#include "base/error.h"
#include "base/private_dir.h"
#include "device-models/ipu/isp/isp_rig.h"
#include "image/frame/dng.h"
#include "image/isp_tool/params_file.h"

namespace ipuemu {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

class IspJobTest : public testing::Test {
 protected:
  IspJobTest() {
    TestCamera camera(200, 150);
    for (uint32_t i = 0; i < 3; ++i) {
      camera.readout.frame = FrameNumber{i};
      frames.push_back(camera.shoot(Stage()));
    }
    write_frames(folder / "in.raw", frames, 400);
    job.inputs = {folder / "in.raw"};
    job.described = {FrameSize{200, 150}, "BA10", {}};
    job.outputs[0].file = folder / "out.nv12";
  }

  static void write_frames(const Path& path, std::span<const Mosaic> mosaics, size_t stride) {
    std::string bytes;
    for (const Mosaic& frame : mosaics) {
      for (size_t y = 0; y < frame.height; ++y) {
        bytes.append(reinterpret_cast<const char*>(&frame.samples[y * 200]), 400);
        bytes.append(stride - 400, 'x');
      }
    }
    write_file(path, bytes);
  }

  std::vector<uint8_t> contents(const Path& name) const {
    const std::string bytes = read_file(folder / name);
    return {bytes.begin(), bytes.end()};
  }

  std::vector<uint8_t> run_to_png() {
    job.outputs[0].file = folder / "out.png";
    run_isp_job(job);
    png_image png{};
    png.version = PNG_IMAGE_VERSION;
    EXPECT_TRUE(png_image_begin_read_from_file(&png, job.outputs[0].file.c_str()));
    std::vector<uint8_t> samples(PNG_IMAGE_SIZE(png));
    EXPECT_TRUE(png_image_finish_read(&png, nullptr, samples.data(), 0, nullptr));
    return samples;
  }

  void expect_refusal(const std::string& sentence) {
    EXPECT_THAT([&] { run_isp_job(job); }, ThrowsMessage<Error>(HasSubstr(sentence)));
  }

  PrivateDir folder;
  std::vector<Mosaic> frames;
  IspJob job;
};

TEST_F(IspJobTest, ASequenceGoesThroughOneGraphWithOrWithoutPadding) {
  IspRig rig(frames[0]);
  rig.settings.bbps.outputs[1] = {64, 48, 64, {}};
  std::array<std::vector<uint8_t>, 3> expected;
  for (const Mosaic& frame : frames) {
    rig.run(frame);
    std::ranges::copy(rig.graph.outputs[0]->bytes, std::back_inserter(expected[0]));
    std::ranges::copy(rig.graph.outputs[1]->bytes, std::back_inserter(expected[1]));
    std::ranges::copy(rig.graph.grid->bytes, std::back_inserter(expected[2]));
  }
  job.outputs[1] = {folder / "small.nv12", FrameSize{64, 48}, {}};
  job.statistics = folder / "statistics";
  for (const size_t stride : {400, 448}) {
    write_frames(folder / "in.raw", frames, stride);
    EXPECT_EQ(run_isp_job(job).frames, 3U);
    EXPECT_TRUE(contents("out.nv12") == expected[0]);
    EXPECT_TRUE(contents("small.nv12") == expected[1]);
    EXPECT_TRUE(contents("statistics/grid.bin") == expected[2]);
    EXPECT_EQ(contents("statistics/histograms.bin").size(), 3U * 4096);
  }
}

TEST_F(IspJobTest, ACaptureDescribesItself) {
  write_frames(folder / "frame-0000.raw", {&frames[0], 1}, 410);
  write_file(folder / "capture.json", R"({"width": 200, "height": 150, "stride": 410,
      "fourcc": "BA10", "frames": [{"file": "frame-0000.raw"}]})");
  job.described = {};
  for (const Path& input : {folder.path(), folder / "frame-0000.raw"}) {
    job.inputs = {input};
    run_isp_job(job);
    EXPECT_TRUE(contents("out.nv12") == IspRig(frames[0]).run(frames[0]));
  }
}

TEST_F(IspJobTest, ADngBringsItsOrderLevelsAndWhiteBalance) {
  Stage stage;
  stage.light.kelvin = 3500;
  for (uint8_t order = 0; order < 4; ++order) {
    TestCamera camera(400, 300);
    camera.array.order = static_cast<BayerOrder>(order);
    camera.array.black_level = 100;
    camera.array.full_well = 0;
    const Mosaic frame = camera.shoot(stage);
    const Calibration calibration{camera.array, 3500};
    write_dng(folder / "in.dng", frame.view(), calibration);
    job.inputs = {folder / "in.dng"};
    job.described = {};
    const std::vector<uint8_t> picture = run_to_png();
    // The chart's orange patch, which is 0xd67e2c.
    const size_t at = 3 * (125 * 400 + 100);
    EXPECT_NEAR(picture.at(at), 0xd6, 3);
    EXPECT_NEAR(picture.at(at + 1), 0x7e, 3);
    EXPECT_NEAR(picture.at(at + 2), 0x2c, 3);
  }
  write_file(folder / "in.dng", read_file(folder / "in.dng").substr(0, 100'000));
  expect_refusal("in.dng");
}

TEST_F(IspJobTest, APictureSkipsNv12WhenBbpsHasNothingToDo) {
  job.stages = parse_isp_stages("demosaic, gamma");
  IspRig rig(frames[2], IPU_ISP_STAGE_DEMOSAIC | IPU_ISP_STAGE_GAMMA);
  rig.run(frames[2]);
  EXPECT_TRUE(run_to_png() == rig.graph.rgb->bytes);
}

TEST_F(IspJobTest, BadInputIsNamedAndLosesNothing) {
  write_file(folder / "out.nv12", "precious");
  job.described.size = {200, 148};
  expect_refusal("not a whole number of 200x148 BA10 frames");
  job.described = {FrameSize{200, 150}, "UYVY", {}};
  expect_refusal("takes Bayer frames");
  job.described = {FrameSize{200, 150}, "BA10", 300};
  expect_refusal("takes 400 bytes, but the stride is 300");
  job.described = {};
  expect_refusal("give --size WxH and --format");
  job.described = {FrameSize{200, 150}, "BA10", {}};
  job.outputs[0].crop = {100, 0, 120, 100};
  expect_refusal("leaves the 200x150 frame");
  job.outputs[0].crop.reset();
  job.inputs.push_back(folder / "absent.raw");
  expect_refusal("absent.raw: No such file");
  job.outputs[1].file = folder / "out.nv12";
  expect_refusal("already an input or the other output");
  job.outputs[1].file = folder / "out.bmp";
  expect_refusal("end its name in .png, .jpg or .nv12");
  EXPECT_EQ(read_file(folder / "out.nv12"), "precious");
  for (const auto& entry : fs::directory_iterator(folder.path())) {
    EXPECT_NE(entry.path().extension(), ".part");
  }
}

IspSettings settings_from(const std::string& members, size_t frame = 0) {
  IspSettings settings({32, 32, 64, IPU_ISP_GRBG, 10, IPU_ISP_PACKING_WORDS, 0});
  IspParamsFile(parse_json("{" + members + "}", "p.json")).apply(frame, settings);
  return settings;
}

TEST(IspParamsFileTest, SetsTheStructsFields) {
  const std::string members = R"("version": 1, "stages": ["ccm", "tnr"], "black_level": 60,
      "gains": [1, 2.5, 16, 1], "ccm": [[1, 0, 0], [-0.5, 2, -0.5], [0, 0, 1]], "tone": 2,
      "encoding": "bt709", "tnr_strength": 100, "block_height_log2": 3,
      "shading_table": [[1, 1.5], [[1, 2, 3, 4], 1]],
      "outputs": [{"stride": 64}, {"width": 16, "height": 18}],
      "frames": [{}, {"gains": 3, "reset_history": true,
                      "outputs": [{"crop": {"left": 2, "top": 4, "width": 6, "height": 8}}]}])";
  const IspSettings first = settings_from(members);
  EXPECT_EQ(first.bbps.header.stages, 0x140U);
  EXPECT_THAT(first.lbff.black_level, testing::Each(60));
  EXPECT_THAT(first.lbff.gains, ElementsAre(4096, 10240, 65535, 4096));
  EXPECT_THAT(first.lbff.ccm[1], ElementsAre(-2048, 8192, -2048));
  EXPECT_THAT(first.lbff.tone, testing::Each(8192));
  EXPECT_EQ(first.lbff.encoding, +IPU_ISP_BT709);
  EXPECT_EQ(first.lbff.block_height_log2, 3);
  EXPECT_EQ(first.bbps.tnr_strength, 100);
  EXPECT_THAT(first.shading[0].points[1].channel, testing::Each(1024));
  EXPECT_THAT(first.shading[1].points[0].channel, ElementsAre(0, 2048, 4096, 6144));
  EXPECT_EQ(first.bbps.outputs[0].stride, 64U);
  EXPECT_EQ(first.bbps.outputs[1].height, 18U);
  EXPECT_EQ(first.bbps.flags, 0U);
  const IspSettings second = settings_from(members, 1);
  EXPECT_THAT(second.lbff.gains, testing::Each(12288));
  EXPECT_EQ(second.bbps.outputs[0].crop.top, 4U);
  EXPECT_EQ(second.bbps.flags, 1U);
  EXPECT_EQ(settings_from(members, 2).lbff.gains[0], 4096);
}

TEST(IspParamsFileTest, NamesWhatIsWrong) {
  for (const auto& test : std::vector<std::pair<std::string, std::string>>{
           {R"("gains": 1)", "the version is missing"},
           {R"("version": 2)", "reads version 1"},
           {R"("version": 1, "gain": 1)", "did you mean 'gains'"},
           {R"("version": 1, "gains": [1, 2, 3])", "p.json:1: gains: the list has 3 entries"},
           {R"("version": 1, "gains": 5120)", "from 0 to 16"},
           {R"("version": 1, "stages": ["demosiac"])", "did you mean 'demosaic'"},
           {R"("version": 1, "shading_cell_log2": 6)", "that goes with this"},
           {R"("version": 1, "outputs": [{}, {}])", "\"width\" is missing"},
           {R"("version": 1, "frames": [{}, {"frames": []}])", "frames[1].frames"}}) {
    EXPECT_THAT([&] { settings_from(test.first); }, ThrowsMessage<Error>(HasSubstr(test.second)));
  }
}

}  // namespace
}  // namespace ipuemu
