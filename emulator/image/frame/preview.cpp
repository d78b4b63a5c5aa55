#include "image/frame/preview.h"

#include <openssl/evp.h>
#include <png.h>
#include <zlib.h>

#include <cstdlib>

#include "base/error.h"
#include "base/files.h"
#include "image/frame/cell_grid.h"
#include "image/frame/developer.h"
#include "image/frame/jpeg_library.h"

namespace ipuemu {
namespace {

class PngEncoder {
 public:
  PngEncoder()
      : png_(png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, fail, nullptr)),
        info_(png_create_info_struct(png_)) {
    if (info_ == nullptr) throw std::bad_alloc();
  }
  PngEncoder(const PngEncoder&) = delete;
  PngEncoder& operator=(const PngEncoder&) = delete;
  ~PngEncoder() { png_destroy_write_struct(&png_, &info_); }

  /// Calls `row(y)` from top to bottom.
  template <class Row>
  std::string encode(uint32_t width, uint32_t height, Row row) {
    std::string file;
    file.reserve(size_t{width} * height * 3);
    png_set_write_fn(png_, &file, append, [](png_structp) {});
    png_set_IHDR(png_, info_, width, height, 8, PNG_COLOR_TYPE_RGB, PNG_INTERLACE_NONE,
                 PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_set_sRGB(png_, info_, PNG_sRGB_INTENT_PERCEPTUAL);
    // Noise has no repeats to find, and searching for them takes ten times as long.
    png_set_filter(png_, PNG_FILTER_TYPE_BASE, PNG_FILTER_UP);
    png_set_compression_strategy(png_, Z_HUFFMAN_ONLY);
    png_write_info(png_, info_);
    for (uint32_t y = 0; y < height; ++y) png_write_row(png_, row(y));
    png_write_end(png_, nullptr);
    return file;
  }

 private:
  [[noreturn]] static void fail(png_structp /*png*/, png_const_charp message) {
    throw failure("cannot encode a PNG: {}", message);
  }

  static void append(png_structp png, png_bytep data, size_t size) {
    static_cast<std::string*>(png_get_io_ptr(png))->append(reinterpret_cast<char*>(data), size);
  }

  png_structp png_;
  png_infop info_;
};

RgbImage reduce(const FrameView& frame, const Calibration& calibration, uint32_t longest_side) {
  const FrameReader reader(frame);
  const CellGrid grid(reader, calibration, longest_side);
  const ColourPipeline colour =
      reader.bayer_order() ? ColourPipeline(calibration) : ColourPipeline();
  RgbImage image{grid.columns, grid.rows, std::vector<uint8_t>(grid.size() * 3)};
  for (uint32_t cell = 0; cell < grid.size(); ++cell) {
    const float off_centre = off_centre_part(cell % grid.columns, grid.columns, grid.rows) +
                             off_centre_part(cell / grid.columns, grid.rows, grid.columns);
    ColourPipeline::Rgb light{};
    for (unsigned channel = 0; channel < 3; ++channel) {
      light[channel] = colour.balance(grid.light[channel][cell], channel, off_centre);
    }
    colour.encode(light, &image.samples[size_t{cell} * 3]);
  }
  return image;
}

}  // namespace

std::vector<uint8_t> encode_jpeg(RgbImage image, int quality) {
  jpeg_error_mgr errors{};
  jpeg_compress_struct jpeg{};
  jpeg.err = jpeg_std_error(&errors);
  errors.error_exit = [](j_common_ptr failed) {
    throw failure("cannot encode a JPEG: {}", jpeg_message(failed));
  };
  jpeg_create_compress(&jpeg);
  const std::unique_ptr<jpeg_compress_struct, decltype(&jpeg_destroy_compress)> library(
      &jpeg, jpeg_destroy_compress);
  uint8_t* data = nullptr;
  unsigned long size = 0;
  jpeg_mem_dest(&jpeg, &data, &size);
  jpeg.image_width = image.width;
  jpeg.image_height = image.height;
  jpeg.input_components = 3;
  jpeg.in_color_space = JCS_RGB;
  jpeg_set_defaults(&jpeg);
  jpeg_set_quality(&jpeg, quality, TRUE);
  jpeg_start_compress(&jpeg, TRUE);
  for (size_t y = 0; y < image.height; ++y) {
    uint8_t* row = &image.samples[y * image.width * 3];
    jpeg_write_scanlines(&jpeg, &row, 1);
  }
  jpeg_finish_compress(&jpeg);
  const std::unique_ptr<uint8_t, decltype(&std::free)> owned(data, std::free);
  return {data, data + size};
}

std::string encode_png(const RgbImage& image) {
  return PngEncoder().encode(image.width, image.height,
                             [&](size_t y) { return &image.samples[y * image.width * 3]; });
}

RgbImage develop(const FrameView& frame, const Calibration& calibration) {
  Developer developer(frame, calibration);
  RgbImage image{frame.width, frame.height, {}};
  image.samples.reserve(size_t{frame.width} * frame.height * 3);
  for (uint32_t y = 0; y < frame.height; ++y) {
    const std::span<const uint8_t> row = developer.next_row();
    image.samples.insert(image.samples.end(), row.begin(), row.end());
  }
  return image;
}

void write_png(const std::string& path, const FrameView& frame, const Calibration& calibration) {
  Developer developer(frame, calibration);
  write_file(path, PngEncoder().encode(frame.width, frame.height,
                                       [&](size_t) { return developer.next_row().data(); }));
}

std::string thumbnail_uri(const FrameView& frame, const Calibration& calibration,
                          uint32_t longest_side) {
  const std::vector<uint8_t> jpeg = encode_jpeg(reduce(frame, calibration, longest_side), 85);
  std::vector<uint8_t> base64((jpeg.size() + 2) / 3 * 4 + 1);
  EVP_EncodeBlock(base64.data(), jpeg.data(), static_cast<int>(jpeg.size()));
  return "data:image/jpeg;base64," + std::string(base64.begin(), base64.end() - 1);
}

}  // namespace ipuemu
