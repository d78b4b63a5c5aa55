#include "image/scene/scene_file.h"

#include <gmock/gmock.h>
#include <lcms2.h>
#include <png.h>

#include <cmath>

#include "base/error.h"
#include "base/private_dir.h"
#include "image/frame/jpeg_library.h"
#include "image/scene/picture_builder.h"
#include "support/pictures.h"
#include "support/refusal.h"

namespace ipuemu {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;
using Bytes = std::vector<uint8_t>;

struct PngFile {
  uint32_t width = 1;
  uint32_t height = 1;
  int type = PNG_COLOR_TYPE_RGB;
  int depth = 8;
  Bytes rows;  ///< None makes a file that ends after its header.
  bool interlaced = false;
  std::function<void(png_structp, png_infop)> add_chunks = [](png_structp, png_infop) {};

  std::string encode() {
    std::string file;
    png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, nullptr, nullptr);
    png_infop info = png_create_info_struct(png);
    const auto append = [](png_structp writer, png_bytep data, size_t size) {
      static_cast<std::string*>(png_get_io_ptr(writer))->append(data, data + size);
    };
    png_set_write_fn(png, &file, append, [](png_structp) {});
    png_set_IHDR(png, info, width, height, depth, type, interlaced ? 1 : 0, 0, 0);
    add_chunks(png, info);
    png_write_info(png, info);
    if (rows.empty()) {
      file += "\0\0\0\0IDAT"s;
    } else {
      std::vector<png_bytep> starts(height);
      for (size_t y = 0; y < height; ++y) starts[y] = &rows[y * rows.size() / height];
      png_write_image(png, starts.data());
      png_write_end(png, nullptr);
    }
    png_destroy_write_struct(&png, &info);
    return file;
  }
};

/// A JPEG of even 16x16 blocks, whose colours are given row by row.
struct JpegFile {
  std::vector<std::vector<Bytes>> blocks;
  J_COLOR_SPACE space = JCS_RGB;
  bool progressive = false;
  std::string exif{};
  Bytes profile{};

  std::string encode() const {
    jpeg_error_mgr errors{};
    jpeg_compress_struct jpeg{};
    jpeg.err = jpeg_std_error(&errors);
    jpeg_create_compress(&jpeg);
    uint8_t* data = nullptr;
    unsigned long size = 0;
    jpeg_mem_dest(&jpeg, &data, &size);
    jpeg.image_width = static_cast<uint32_t>(16 * blocks[0].size());
    jpeg.image_height = static_cast<uint32_t>(16 * blocks.size());
    jpeg.input_components = static_cast<int>(blocks[0][0].size());
    jpeg.in_color_space = space;
    jpeg_set_defaults(&jpeg);
    jpeg_set_quality(&jpeg, 100, TRUE);
    if (progressive) jpeg_simple_progression(&jpeg);
    jpeg_start_compress(&jpeg, TRUE);
    const std::string marker = "Exif\0\0"s + exif;
    jpeg_write_marker(&jpeg, JPEG_APP0 + 1, reinterpret_cast<const uint8_t*>(marker.data()),
                      static_cast<unsigned>(marker.size()));
    if (!profile.empty()) {
      jpeg_write_icc_profile(&jpeg, profile.data(), static_cast<unsigned>(profile.size()));
    }
    for (size_t y = 0; y < jpeg.image_height; ++y) {
      Bytes row;
      for (size_t x = 0; x < jpeg.image_width; ++x) {
        std::ranges::copy(blocks[y / 16][x / 16], std::back_inserter(row));
      }
      uint8_t* start = row.data();
      jpeg_write_scanlines(&jpeg, &start, 1);
    }
    jpeg_finish_compress(&jpeg);
    jpeg_destroy_compress(&jpeg);
    std::string file(data, data + size);
    free(data);
    return file;
  }
};

/// A pixel as 8-bit sRGB, with its fraction.
std::vector<double> srgb_at(const Picture& picture, uint32_t x = 0, uint32_t y = 0) {
  std::vector<double> codes(3);
  for (unsigned channel = 0; channel < 3; ++channel) {
    const double light = picture.row(channel, y)[x] / 65535.0;
    codes[channel] =
        255 * (light < 0.0031308 ? 12.92 * light : 1.055 * std::pow(light, 1 / 2.4) - 0.055);
  }
  return codes;
}

auto is_colour(double red, double green, double blue, double within = 1.5) {
  return testing::Pointwise(testing::DoubleNear(within), std::vector{red, green, blue});
}

class SceneFileTest : public testing::Test {
 protected:
  std::string save(const std::string& contents, const std::string& name = "scene") {
    fs::remove(folder_ / name);  // A scene that was loaded is protected.
    write_file(folder_ / name, contents);
    return folder_ / name;
  }

  std::shared_ptr<const Picture> load(const std::string& contents) {
    return load_scene(save(contents))->picture_at({});
  }

  static std::string refusal(const std::string& path) {
    return refusal_of([&] { load_scene(path); });
  }

  PrivateDir folder_;
};

TEST_F(SceneFileTest, ReadsEveryKindOfPng) {
  const auto first_pixel = [&](PngFile file) { return srgb_at(*load(file.encode())); };
  EXPECT_THAT(first_pixel({.rows = {200, 100, 50}}), is_colour(200, 100, 50, 0.05));
  EXPECT_THAT(first_pixel({.type = PNG_COLOR_TYPE_GRAY, .depth = 2, .rows = {0x80}}),
              is_colour(170, 170, 170));
  EXPECT_THAT(first_pixel({.depth = 16, .rows = {200, 0, 100, 228, 50, 50}}),
              is_colour(199.22, 100.5, 50, 0.05));
  EXPECT_THAT(first_pixel({.type = PNG_COLOR_TYPE_RGBA, .rows = {255, 0, 55, 51}}),
              is_colour(255, 204, 215));
  EXPECT_THAT(first_pixel({.type = PNG_COLOR_TYPE_GA, .depth = 16, .rows = {0, 0, 128, 0}}),
              is_colour(127.5, 127.5, 127.5));
  EXPECT_THAT(first_pixel({.rows = {55, 55, 55},
                           .add_chunks = [](auto png, auto info) { png_set_gAMA(png, info, 1); }}),
              is_colour(127, 127, 127));

  const auto add_palette = [](png_structp png, png_infop info) {
    const std::array<png_color, 2> palette{{{1, 2, 3}, {10, 200, 30}}};
    const uint8_t transparent = 0;
    png_set_PLTE(png, info, palette.data(), 2);
    png_set_tRNS(png, info, &transparent, 1, nullptr);
  };
  const auto indexed =
      load(PngFile{2, 1, PNG_COLOR_TYPE_PALETTE, 1, {0x40}, false, add_palette}.encode());
  EXPECT_THAT(srgb_at(*indexed, 0), is_colour(255, 255, 255));
  EXPECT_THAT(srgb_at(*indexed, 1), is_colour(10, 200, 30));

  PngFile interlaced{9, 9, PNG_COLOR_TYPE_GRAY, 8, {}, true};
  for (uint8_t i = 0; i < 81; ++i) interlaced.rows.push_back(i);
  const auto picture = load(interlaced.encode());
  for (uint32_t i = 0; i < 81; ++i) EXPECT_NEAR(srgb_at(*picture, i % 9, i / 9)[1], i, 0.1);
}

TEST_F(SceneFileTest, ReadsEveryKindOfJpeg) {
  const auto first_pixel = [&](const JpegFile& file) { return srgb_at(*load(file.encode())); };
  EXPECT_THAT(first_pixel({{{{200, 100, 50}}}}), is_colour(200, 100, 50));
  EXPECT_THAT(first_pixel({{{{200, 100, 50}}}, JCS_RGB, true}), is_colour(200, 100, 50));
  EXPECT_THAT(first_pixel({{{Bytes{90}}}, JCS_GRAYSCALE}), is_colour(90, 90, 90));
  EXPECT_THAT(first_pixel({{{{255, 0, 128, 204}}}, JCS_CMYK}), is_colour(204, 0, 102));
}

TEST_F(SceneFileTest, AppliesAnEmbeddedColourProfile) {
  // Linear light, with the red and blue primaries exchanged.
  const cmsCIExyY white{0.3127, 0.3290, 1};
  const cmsCIExyYTRIPLE primaries{{0.15, 0.06, 1}, {0.30, 0.60, 1}, {0.64, 0.33, 1}};
  cmsToneCurve* linear = cmsBuildGamma(nullptr, 1);
  const std::array curves{linear, linear, linear};
  cmsHPROFILE profile = cmsCreateRGBProfile(&white, &primaries, curves.data());
  JpegFile file{{{{255, 128, 55}}}};
  uint32_t size = 4096;
  file.profile.resize(size);
  cmsSaveProfileToMem(profile, file.profile.data(), &size);
  cmsCloseProfile(profile);
  cmsFreeToneCurve(linear);
  EXPECT_THAT(srgb_at(*load(file.encode())), is_colour(128, 188, 255, 3));
  file.profile.resize(100);
  EXPECT_THAT(srgb_at(*load(file.encode())), is_colour(255, 128, 55, 2));
}

TEST_F(SceneFileTest, TurnsAPictureAsItsExifOrientationSays) {
  // The stored picture is abc over def.
  const std::array upright{"abc/def/",  "cba/fed/",  "fed/cba/",  "def/abc/",
                           "ad/be/cf/", "da/eb/fc/", "fc/eb/da/", "cf/be/ad/"};
  JpegFile file{{{{'a'}, {'b'}, {'c'}}, {{'d'}, {'e'}, {'f'}}}, JCS_GRAYSCALE};
  for (size_t i = 0; i < upright.size(); ++i) {
    const auto code = static_cast<char>(i + 1);
    for (const std::string& exif : {"II*\0\x08\0\0\0\1\0\x12\1\3\0\1\0\0\0"s + code + "\0\0\0"s,
                                    "MM\0*\0\0\0\x08\0\1\1\x12\0\3\0\0\0\1\0"s + code + "\0\0"s}) {
      file.exif = exif;
      const auto picture = load(file.encode());
      std::string seen;
      for (uint32_t y = 8; y < picture->height(); y += 16, seen += '/') {
        for (uint32_t x = 8; x < picture->width(); x += 16) {
          seen += static_cast<char>(std::lround(srgb_at(*picture, x, y)[0]));
        }
      }
      EXPECT_EQ(seen, upright[i]) << "orientation " << i + 1;
    }
  }
  file.exif = "II*\0\xff\xff\xff\xff"s;
  EXPECT_EQ(load(file.encode())->width(), 48U);
}

TEST(PictureBuilderTest, KeepsColoursApartWhileItReducesAndTurns) {
  PictureBuilder builder(4, 2, Picture::Channels::rgb, 2, {.mirrored = true, .transposed = true});
  const std::array<uint16_t, 12> red_and_blue{65535, 0, 0, 65535, 0, 0, 0, 0, 65535, 0, 0, 65535};
  builder.add_row(red_and_blue);
  builder.add_row(red_and_blue);
  const auto picture = builder.finish();
  ASSERT_EQ(picture->height(), 2U);
  EXPECT_THAT(srgb_at(*picture, 0, 0), is_colour(0, 0, 255));
  EXPECT_THAT(srgb_at(*picture, 0, 1), is_colour(255, 0, 0));
}

TEST(PictureBuilderTest, ReducesByAveragingLightOverAreas) {
  PictureBuilder builder(3, 3, Picture::Channels::grey, 4);
  for (const auto& row : {std::array<uint16_t, 3>{65535, 0, 0}, {0, 65535, 0}, {0, 0, 0}}) {
    builder.add_row(row);
  }
  const auto picture = builder.finish();
  ASSERT_EQ(picture->width(), 2U);
  EXPECT_NEAR(picture->row(0, 0)[0], 65535 * 5.0 / 9, 1);
  EXPECT_NEAR(picture->row(0, 0)[1], 65535 / 9.0, 1);
  EXPECT_NEAR(picture->row(0, 1)[1], 65535 / 9.0, 1);
}

TEST_F(SceneFileTest, PlaysAFolderInNaturalOrderAndLoops) {
  save(PngFile{.rows = {30, 30, 30}}.encode(), "frame10.png");
  save(JpegFile{{{{20, 20, 20}}}}.encode(), "frame2.JPG");
  save(PngFile{.rows = {10, 10, 10}}.encode(), "frame1.png");
  save("not a frame", "notes.txt");
  save("not a frame", "._frame1.png");
  const auto scene = load_scene(folder_.path());
  for (int frame = 0; frame < 7; ++frame) {
    EXPECT_NEAR(srgb_at(*scene->picture_at(frame * 33300us))[0], 10 + frame % 3 * 10, 1);
  }
  const auto reopened = load_scene(folder_.path());
  fs::remove(folder_ / "frame2.JPG");
  EXPECT_THAT(srgb_at(*reopened->picture_at(33ms)), is_colour(0, 0, 0));
  const std::string whole = JpegFile{{{{20, 20, 20}}}}.encode();
  save(whole.substr(0, whole.size() - 5), "frame3.jpg");
  EXPECT_THAT(refusal(folder_.path()), HasSubstr("frame3.jpg' is truncated"));
}

TEST_F(SceneFileTest, PlaysY4mAtItsOwnRateAndKeepsFewFrames) {
  std::string video = "YUV4MPEG2 W2 H2 F10:1 Ip A1:1 Cmono XCOLORRANGE=FULL\n";
  for (char frame = 0; frame < 50; ++frame) video += "FRAME Ip\n" + std::string(4, frame);
  const auto scene = load_scene(save(video));
  const std::weak_ptr<const Picture> early = scene->picture_at(100ms);
  for (int frame = 0; frame < 60; ++frame) {
    EXPECT_NEAR(srgb_at(*scene->picture_at(frame * 100ms))[1], frame % 50, 0.1);
  }
  scene->picture_at(2s);
  EXPECT_TRUE(early.expired());
}

TEST_F(SceneFileTest, DecodesY4mColourInEachSampling) {
  // BT.601's red is (81, 90, 240). Only the last chroma sample of a 3x3 picture is coloured.
  for (const auto& [name, chroma] :
       {std::pair{"", 4U}, {" C420mpeg2", 4U}, {" C422", 6U}, {" C444", 9U}, {" C411", 3U}}) {
    const std::string grey(chroma - 1, '\x80');
    const auto picture = load(fmt::format("YUV4MPEG2 W3 H3{}\nFRAME\n{}{}\x5a{}{}", name,
                                          std::string(9, 81), grey, grey, "\xf0"));
    EXPECT_THAT(srgb_at(*picture, 2, 2), is_colour(255, 0, 0)) << name;
    EXPECT_THAT(srgb_at(*picture, 0, 0), is_colour(76, 76, 76)) << name;
  }
  EXPECT_THAT(srgb_at(*load("YUV4MPEG2 W1 H1 C420p10\nFRAME\n\x46\1\x69\1\xc0\3")),
              is_colour(255, 0, 0));
  // BT.709's red is (63, 102, 240).
  EXPECT_THAT(srgb_at(*load("YUV4MPEG2 W1 H720 C444\nFRAME\n" + std::string(720, 63) +
                            std::string(720, 102) + std::string(720, '\xf0'))),
              is_colour(255, 0, 0));
}

TEST_F(SceneFileTest, NamesWhatIsWrongWithAScene) {
  EXPECT_THAT(refusal("chrat"), HasSubstr("did you mean 'chart'"));
  EXPECT_THAT(refusal(folder_ / "gone.png"), HasSubstr("gone.png' cannot be opened: No such file"));
  EXPECT_THAT(refusal(folder_.path()), HasSubstr("no .png or .jpg files"));
  EXPECT_THAT(refusal("/dev/null"), HasSubstr("not a regular file"));
  std::string huge_jpeg = JpegFile{{{{1, 2, 3}}}}.encode();
  huge_jpeg.replace(huge_jpeg.find("\xff\xc0") + 5, 4, "\xff\xff\xff\xff");
  std::string flipped_bit = PngFile{.rows = {1, 2, 3}}.encode();
  flipped_bit[17] ^= 1;
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "is empty"},
      {"GIF89a", "not a PNG, a JPEG or a Y4M"},
      {flipped_bit, "damaged PNG"},
      {huge_jpeg, "too large: 65535x65535"},
      {PngFile{.width = 16385, .rows = {}}.encode(), "too large: 16385x1"},
      {PngFile{.width = 12000, .height = 12000, .rows = {}}.encode(), "128 megapixels"},
      {PngFile{9000, 9000, PNG_COLOR_TYPE_RGB, 8, {}, true}.encode(),
       "interlaced and needs 243 MB"},
      {"YUV4MPEG2 W2 H2\n", "has no frames"},
      {"YUV4MPEG2 W2\nFRAME\n", "has no pixels"},
      {"YUV4MPEG2 W-2 H2\n", "\"W-2\""},
      {"YUV4MPEG2 W99999 H2\n", "too large"},
      {"YUV4MPEG2 W2 H2 F30:0\n", "the rate must be"},
      {"YUV4MPEG2 W2 H2 C420p99\n", "at 8 to 16 bits"},
      {"YUV4MPEG2 W2 H2\nFRAME\n12345", "is truncated"},
      {"YUV4MPEG2 W2 H2\nFRAME\n1234567FRAME\n", "no FRAME at byte 28"},
  };
  for (const auto& [contents, problem] : cases) {
    EXPECT_THAT(refusal(save(contents)), HasSubstr(problem));
  }
}

TEST_F(SceneFileTest, RefusesAPhotographThatIsCutAnywhere) {
  for (const char* name : {"chelsea.png", "rocket.jpg"}) {
    const std::string whole = read_file(photograph(name));
    EXPECT_EQ(refusal(save(whole)), "accepted");
    for (size_t size = 4; size < whole.size(); size = 2 * size + 1) {
      EXPECT_THAT(refusal(save(whole.substr(0, size))), HasSubstr("is truncated")) << size;
    }
  }
}

}  // namespace
}  // namespace ipuemu
