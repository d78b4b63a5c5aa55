#include <gmock/gmock.h>
#include <jpeglib.h>
#include <libraw/libraw.h>
#include <nlohmann/json.hpp>
#include <png.h>

#include <cmath>
#include <csignal>
#include <thread>

#include "base/private_dir.h"
#include "base/text.h"
#include "guest/program.h"
#include "support/pictures.h"

namespace ipuemu {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

/// 8-bit sRGB, read and written by the libraries alone, so that the oracle shares no code of ours.
struct Photo {
  int width = 0;
  int height = 0;
  std::vector<uint8_t> rgb{};

  double at(int x, int y, int channel) const {
    x = std::clamp(x, 0, width - 1);
    y = std::clamp(y, 0, height - 1);
    const int index = (y * width + x) * 3 + channel;
    return rgb[static_cast<size_t>(index)];
  }
};

Photo read_png_photo(const Path& file) {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  if (png_image_begin_read_from_file(&image, file.c_str()) == 0)
    throw std::runtime_error(image.message);
  image.format = PNG_FORMAT_RGB;
  Photo photo{static_cast<int>(image.width), static_cast<int>(image.height)};
  photo.rgb.resize(size_t{image.width} * image.height * 3);
  png_image_finish_read(&image, nullptr, photo.rgb.data(), 0, nullptr);
  return photo;
}

/// Writes the photo as a JPEG, and returns what that decodes to.
Photo save_as_jpeg(Photo photo, const Path& file) {
  const auto row = [&](JDIMENSION y) {
    return &photo.rgb[y * static_cast<size_t>(photo.width) * 3];
  };
  std::FILE* stream = std::fopen(file.c_str(), "w+b");
  jpeg_error_mgr errors{};
  jpeg_compress_struct writer{};
  writer.err = jpeg_std_error(&errors);
  jpeg_create_compress(&writer);
  jpeg_stdio_dest(&writer, stream);
  writer.image_width = static_cast<JDIMENSION>(photo.width);
  writer.image_height = static_cast<JDIMENSION>(photo.height);
  writer.input_components = 3;
  writer.in_color_space = JCS_RGB;
  jpeg_set_defaults(&writer);
  jpeg_start_compress(&writer, TRUE);
  while (writer.next_scanline < writer.image_height) {
    JSAMPROW line = row(writer.next_scanline);
    jpeg_write_scanlines(&writer, &line, 1);
  }
  jpeg_finish_compress(&writer);
  jpeg_destroy_compress(&writer);

  std::fseek(stream, 0, SEEK_SET);
  jpeg_decompress_struct reader{};
  reader.err = &errors;
  jpeg_create_decompress(&reader);
  jpeg_stdio_src(&reader, stream);
  jpeg_read_header(&reader, TRUE);
  jpeg_start_decompress(&reader);
  while (reader.output_scanline < reader.output_height) {
    JSAMPROW line = row(reader.output_scanline);
    jpeg_read_scanlines(&reader, &line, 1);
  }
  jpeg_destroy_decompress(&reader);
  std::fclose(stream);
  return photo;
}

/// The formula of docs/scenes.md for the ov13b10's largest mode, with the window, timing and gain
/// that the kernel's driver programs.
class ExpectedMosaic {
 public:
  static constexpr int width = 4208;
  static constexpr int height = 3120;
  static constexpr double digital_gain = 2560 / 1024.0;

  explicit ExpectedMosaic(const Photo& photo) : photo_(photo) {}

  static int colour(int column, int row) { return (column % 2 == 0 ? 1 : 0) + row % 2; }  // GRBG

  /// The photo's light at a pixel of the frame, in linear sRGB.
  double light(int column, int row, int channel) const {
    const double step = std::min(photo_.width / array_width, photo_.height / array_height);
    const double u = (photo_.width - 1) / 2.0 + x_of(column) * step;
    const double v = (photo_.height - 1) / 2.0 + y_of(row) * step;
    const auto left = static_cast<int>(std::floor(u));
    const auto top = static_cast<int>(std::floor(v));
    const auto along = [&](int y) {
      return std::lerp(linear(photo_.at(left, y, channel)), linear(photo_.at(left + 1, y, channel)),
                       u - left);
    };
    return std::lerp(along(top), along(top + 1), v - top);
  }

  /// As a share of a full well.
  double signal(int column, int row) const {
    constexpr std::array<std::array<double, 5>, 3> filters{{{0.70, 0.25, 0.05, 0.52, 0.36},
                                                            {0.12, 0.74, 0.14, 1.00, 0.30},
                                                            {0.04, 0.28, 0.68, 0.64, 0.28}}};
    const auto [red, green, blue, daylight, falloff] =
        filters[static_cast<size_t>(colour(column, row))];
    const double filtered =
        red * light(column, row, 0) + green * light(column, row, 1) + blue * light(column, row, 2);
    const double radius =
        std::hypot(x_of(column), y_of(row)) / std::hypot(array_width, array_height);
    constexpr double exposure_seconds = 3188 * 4704 / 448e6;
    return filtered * daylight * (1 - falloff * 4 * radius * radius) * exposure_seconds / 0.104;
  }

  static double linear(double code) {
    return code <= 10.31 ? code / 255 / 12.92 : std::pow((code / 255 + 0.055) / 1.055, 2.4);
  }

 private:
  static constexpr double array_width = 4240;
  static constexpr double array_height = 3152;
  static double x_of(int column) { return 15 + column + 0.5 - array_width / 2; }
  static double y_of(int row) { return 17 + row + 0.5 - array_height / 2; }

  const Photo& photo_;
};

/// Every sample must differ from the formula by the documented noise, no more and no less.
void expect_mosaic(const std::string& raw, size_t stride, const ExpectedMosaic& expected) {
  constexpr double codes = (1023 - 64) * ExpectedMosaic::digital_gain;
  double count = 0;
  double sum = 0;
  double squares = 0;
  int outliers = 0;
  for (int row = 0; row < ExpectedMosaic::height; ++row) {
    for (int column = row % 97; column < ExpectedMosaic::width; column += 97) {
      uint16_t sample = 0;
      std::memcpy(&sample,
                  &raw[static_cast<size_t>(row) * stride + static_cast<size_t>(column) * 2], 2);
      const double signal = expected.signal(column, row);
      const double noise = codes * std::sqrt(6000 * signal + 4) / 6000;
      const double deviation = (sample - 64 - codes * signal) / std::sqrt(noise * noise + 1.0 / 12);
      if (std::abs(deviation) > 6) {
        ++outliers;
        continue;
      }
      ++count;
      sum += deviation;
      squares += deviation * deviation;
    }
  }
  EXPECT_LE(outliers, 10);  // Ten pixels in a million are defective.
  EXPECT_NEAR(sum / count, 0, 0.1);
  EXPECT_NEAR(squares / count, 1, 0.1);
}

void expect_picture(const Photo& shown, const ExpectedMosaic& expected) {
  ASSERT_EQ(shown.width, ExpectedMosaic::width);
  ASSERT_EQ(shown.height, ExpectedMosaic::height);
  double error = 0;
  int count = 0;
  for (int row = 0; row < shown.height; row += 31) {
    for (int column = 0; column < shown.width; column += 31, ++count) {
      const int channel = count % 3;
      error += std::abs(ExpectedMosaic::linear(shown.at(column, row, channel)) -
                        expected.light(column, row, channel));
    }
  }
  EXPECT_LT(error / count, 0.03);
}

void expect_quiet_drivers(const std::string& verbose_log) {
  EXPECT_THAT(verbose_log, HasSubstr("CSE authenticate_run done"));
  for (const std::string& line : split(verbose_log.substr(verbose_log.find("Run /init")), '\n')) {
    if (!testing::Value(line, ContainsRegex("kernel: <[0-4]>"))) continue;
    // Debian does not build the lens driver, so ours taints the kernel.
    EXPECT_THAT(line, ContainsRegex(
                          "staging directory|dummy regulator|(dw9714|psys): loading out-of-tree"));
  }
}

TEST(Capture, GivesThePhotographsMosaicThroughTheStockDrivers) {
  const PrivateDir folder;
  const Path out = folder / "my frames, 1";
  const Photo photo =
      save_as_jpeg(read_png_photo(photograph("astronaut.png")), folder / "photo.jpg");
  const ProcessResult run =
      run_ipuemu({"capture", "--scene", folder / "photo.jpg", "--frames", "5", "--pace", "lockstep",
                  "--dng", "--trace", folder / "trace", "-v", "--out", out});
  ASSERT_EQ(run.status, 0) << last_lines(run.errors, 30);
  EXPECT_EQ(run.output, "");
  expect_quiet_drivers(run.errors);

  const auto list = nlohmann::json::parse(read_file(out / "capture.json"));
  for (const char* key : {"ipuemu", "kernel"}) EXPECT_NE(list["tested"].at(key), "") << key;
  EXPECT_THAT(list["tested"]["modules"].dump(),
              ContainsRegex(R"("name":"intel_ipu7"[^}]*"state":"bound")"));
  EXPECT_EQ(list["width"], 4208);
  EXPECT_EQ(list["height"], 3120);
  EXPECT_EQ(list["fourcc"], "BA10");
  ASSERT_EQ(list["frames"].size(), 5U);
  const ExpectedMosaic expected(photo);
  for (size_t index = 0; index < 5; ++index) {
    SCOPED_TRACE(index);
    const auto& frame = list["frames"][index];
    const Path raw = out / ("frame-000" + std::to_string(index) + ".raw");
    EXPECT_EQ(frame["sequence"], index);
    EXPECT_EQ(frame["sha256"], run_checked({{"sha256sum", raw}}).substr(0, 64));
    expect_mosaic(read_file(raw), list["stride"], expected);
    if (index == 0) continue;
    EXPECT_GT(frame["timestamp_ns"], list["frames"][index - 1]["timestamp_ns"]);
    EXPECT_NE(frame["sha256"], list["frames"][index - 1]["sha256"]);
  }
  expect_picture(read_png_photo(out / "frame-0004.png"), expected);

  const auto converter = std::make_unique<LibRaw>();
  ASSERT_EQ(converter->open_file((out / "frame-0000.dng").c_str()), LIBRAW_SUCCESS);
  EXPECT_EQ(converter->imgdata.sizes.raw_width, 4208);
  const std::string trace = read_file(folder / "trace");
  for (const char* name : {"PWR_STATUS", "STREAM_OPEN", "MODE_SELECT"}) {
    EXPECT_NE(trace.find(name), std::string::npos) << name;
  }
}

using CaptureOnEachGeneration = testing::TestWithParam<const char*>;

INSTANTIATE_TEST_SUITE_P(Boards, CaptureOnEachGeneration, testing::Values("lnl", "adl"),
                         [](const auto& test) { return std::string(test.param); });

TEST_P(CaptureOnEachGeneration, ViaLibcameraShowsTheChartInColour) {
  const PrivateDir out;
  const ProcessResult run =
      run_ipuemu({"capture", "--via", "libcamera", "--board", GetParam(), "--size", "1920x1080",
                  "--frames", "2", "--out", out.path()});
  ASSERT_EQ(run.status, 0) << run.errors;
  const Photo shown = read_png_photo(out / "frame-0001.png");
  ASSERT_EQ(shown.width, 1920);
  // The chart is 1600 wide, and fills the width of the array.
  const auto patch = [&](int column, int row, int channel) {
    return shown.at(960 + (160 * column - 400) * 121 / 100, 540 + (160 * row - 260) * 121 / 100,
                    channel);
  };
  for (const int channel : {0, 1, 2}) {
    const int primary = 2 - channel;  // Row 2 starts with blue, green and red.
    EXPECT_GT(patch(primary, 2, channel), 1.15 * patch(primary, 2, (channel + 1) % 3)) << channel;
    EXPECT_GT(patch(primary, 2, channel), 1.15 * patch(primary, 2, (channel + 2) % 3)) << channel;
    EXPECT_NEAR(patch(2, 3, channel) / patch(2, 3, 1), 1, 0.15) << channel;
  }
  for (int grey = 2; grey < 6; ++grey) EXPECT_LT(patch(grey, 3, 1), patch(grey - 1, 3, 1));
}

TEST(Capture, KeepsItsFinishedFramesAtCtrlCAndWhenAWriteFails) {
  const PrivateDir stopped;
  const PrivateDir full;
  fs::create_symlink("/dev/full", full / "frame-0002.raw");
  const auto capture_into = [](const Path& out) {
    return ipuemu_command({"capture", "--board", "ptl-sources", "--size", "64x64", "--frames",
                           "100000", "--out", out});
  };
  BackgroundRun interrupted(capture_into(stopped.path()));
  BackgroundRun failed(capture_into(full.path()));
  const Clock::time_point deadline = Clock::now() + std::chrono::minutes(3);
  while (!fs::exists(stopped / "frame-0002.raw") && Clock::now() < deadline) {
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  }
  interrupted.process().signal(SIGINT);
  EXPECT_EQ(interrupted.finish(), 128 + SIGINT) << interrupted.text();
  EXPECT_EQ(failed.finish(), 125);
  EXPECT_THAT(failed.text(), HasSubstr("No space left on device"));
  EXPECT_THAT(failed.text(), HasSubstr("kept 2 of 100000 frames"));

  for (const Path& out : {stopped.path(), full.path()}) {
    const auto list = nlohmann::json::parse(read_file(out / "capture.json"));
    EXPECT_EQ(list["frames"][1]["sha256"],
              run_checked({{"sha256sum", out / "frame-0001.raw"}}).substr(0, 64));
    const ProcessResult isp = run_ipuemu({"isp", out, "--out", out / "last.png"});
    EXPECT_EQ(isp.status, 0) << isp.errors;
  }
}

TEST(Capture, NamesTheModesWhenTheSizeIsNotAmongThem) {
  const PrivateDir out;
  const ProcessResult run =
      run_ipuemu({"capture", "--camera", "back", "--size", "640x480", "--out", out.path()});
  EXPECT_EQ(run.status, 2);
  EXPECT_THAT(run.errors, HasSubstr("has no 640x480 mode; it has 2104x1560"));
  EXPECT_TRUE(fs::is_empty(out.path()));
}

TEST(Capture, RefusesBadInputBeforeItBoots) {
  const PrivateDir folder;
  save_as_jpeg({64, 64, std::vector<uint8_t>(64 * 64 * 3, 99)}, folder / "whole.jpg");
  std::string jpeg = read_file(folder / "whole.jpg");
  write_file(folder / "cut.jpg", jpeg.substr(0, jpeg.size() - 20));
  write_file(folder / "cut.png", read_file(photograph("astronaut.png")).substr(0, 100'000));
  write_file(folder / "huge.jpg", jpeg.replace(jpeg.find("\xff\xc0") + 5, 4, "\xf0\x01\xf0\x01"));

  fs::create_directory(folder / "out");
  fs::copy_file(photograph("astronaut.png"), folder / "out/frame-0000.png");

  const std::vector<std::pair<Arguments, std::string>> cases{
      {{"--scene", folder / "out"}, "would replace the input"},
      {{"--scene", folder / "missing.jpg"}, "missing.jpg"},
      {{"--scene", folder / "cut.jpg"}, "cut.jpg"},
      {{"--scene", folder / "cut.png"}, "cut.png"},
      {{"--scene", folder / "huge.jpg"}, "61441"},
      {{"--board", "plt"}, "'ptl'"},
      {{"--camera", "frnt"}, "did you mean 'front'"},
      {{"--fault", "i2c.nack"}, "i2c.nak"},
      {{"--waive", "mmu.stale_tlb"}, "mmu.stale-tlb"},
      {{"--frames", "0"}, "--frames: '0' is not"},
      {{"--size", "1080p"}, "--size"},
      {{"--control", "exposure"}, "NAME=VALUE"},
      {{"--control", "exposure=9@5"}, "frame 5"},
      {{"--pace", "fast"}, "lockstep"},
      {{"--trace", folder / "no/trace"}, "no/trace"},
      {{"--frmes", "2"}, "--frmes"}};
  for (auto [arguments, cause] : cases) {
    arguments.insert(arguments.begin(), {"capture", "-v", "--out", folder / "out"});
    const ProcessResult run = run_ipuemu(arguments);
    EXPECT_EQ(run.status, 2) << run.errors;
    EXPECT_THAT(run.errors, HasSubstr(cause));
    EXPECT_THAT(run.errors, Not(HasSubstr("-initrd")));
  }
}

}  // namespace
}  // namespace ipuemu
