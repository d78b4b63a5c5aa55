#include "pipeline/jpeg.h"

#include <cstdio>
// The library's header needs FILE.
#include <jpeglib.h>
#include <libexif/exif-data.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <ctime>

#include "platform/system.h"

namespace ipuemu::hal {
namespace {

class Exif {
 public:
  Exif() : data_(exif_data_new(), exif_data_unref) {
    exif_data_set_data_type(data_.get(), EXIF_DATA_TYPE_COMPRESSED);
    exif_data_set_byte_order(data_.get(), order);
  }

  void add_text(ExifIfd ifd, ExifTag tag, const std::string& text) {
    std::memcpy(add(ifd, tag, EXIF_FORMAT_ASCII, text.size() + 1), text.c_str(), text.size() + 1);
  }
  void add_short(ExifIfd ifd, ExifTag tag, long value) {
    exif_set_short(add(ifd, tag, EXIF_FORMAT_SHORT, 1), order, static_cast<ExifShort>(value));
  }
  void add_ratio(ExifTag tag, long numerator, long denominator) {
    exif_set_rational(add(EXIF_IFD_EXIF, tag, EXIF_FORMAT_RATIONAL, 1), order,
                      {static_cast<ExifLong>(numerator), static_cast<ExifLong>(denominator)});
  }

  /// With the other tags that the standard demands.
  std::vector<uint8_t> bytes() {
    exif_data_fix(data_.get());
    unsigned char* saved = nullptr;
    unsigned size = 0;
    exif_data_save_data(data_.get(), &saved, &size);
    const std::unique_ptr<unsigned char, void (*)(void*)> owner(saved, std::free);
    return {saved, saved + size};
  }

 private:
  static constexpr ExifByteOrder order = EXIF_BYTE_ORDER_INTEL;

  unsigned char* add(ExifIfd ifd, ExifTag tag, ExifFormat format, size_t count) {
    ExifEntry* entry = exif_entry_new();
    entry->tag = tag;
    entry->format = format;
    entry->components = count;
    entry->size = static_cast<unsigned>(count * exif_format_get_size(format));
    unsigned char* value = entry->data = static_cast<unsigned char*>(std::calloc(entry->size, 1));
    exif_content_add_entry(data_->ifd[ifd], entry);
    exif_entry_unref(entry);
    return value;
  }

  std::unique_ptr<ExifData, void (*)(ExifData*)> data_;
};

std::vector<uint8_t> exif_of(const Still& still) {
  constexpr std::array<long, 4> orientations{1, 6, 3, 8};
  const Settings& settings = still.settings;
  const CaptureMetadata& used = still.metadata;
  Exif exif;
  exif.add_text(EXIF_IFD_0, EXIF_TAG_MODEL, still.sensor);
  exif.add_text(EXIF_IFD_0, EXIF_TAG_SOFTWARE, "ipuhal");
  exif.add_short(EXIF_IFD_0, EXIF_TAG_ORIENTATION, orientations.at(settings.jpeg_orientation / 90));
  exif.add_ratio(EXIF_TAG_EXPOSURE_TIME, (used.exposure.count() + 500) / 1000, 1'000'000);
  exif.add_short(EXIF_IFD_EXIF, EXIF_TAG_ISO_SPEED_RATINGS, std::lround(100 * used.gain));
  exif.add_short(EXIF_IFD_EXIF, EXIF_TAG_EXPOSURE_MODE, settings.exposure.automatic ? 0 : 1);
  exif.add_short(EXIF_IFD_EXIF, EXIF_TAG_WHITE_BALANCE, settings.white_balance.automatic ? 0 : 1);
  exif.add_short(EXIF_IFD_EXIF, EXIF_TAG_COLOR_SPACE, 1);
  exif.add_short(EXIF_IFD_EXIF, EXIF_TAG_PIXEL_X_DIMENSION, still.size.width);
  exif.add_short(EXIF_IFD_EXIF, EXIF_TAG_PIXEL_Y_DIMENSION, still.size.height);
  if (const long millidioptres = std::lround(1000 * used.dioptres); millidioptres > 0) {
    exif.add_ratio(EXIF_TAG_SUBJECT_DISTANCE, 1000, millidioptres);
  }
  const std::time_t time = settings.jpeg_time;
  std::tm date{};
  std::array<char, 20> text{};
  if (time != 0 && gmtime_r(&time, &date) != nullptr &&
      std::strftime(text.data(), text.size(), "%Y:%m:%d %H:%M:%S", &date) > 0) {
    exif.add_text(EXIF_IFD_EXIF, EXIF_TAG_DATE_TIME_ORIGINAL, text.data());
  }
  return exif.bytes();
}

/// JPEG's samples use the full range.
std::array<uint8_t, 256> range_table(int from, int span, int to) {
  std::array<uint8_t, 256> table{};
  for (int code = 0; code < 256; ++code) {
    const long full = std::lround((code - from) * 255.0 / span) + to;
    table[static_cast<size_t>(code)] = static_cast<uint8_t>(std::clamp(full, 0L, 255L));
  }
  return table;
}

void write_planes(jpeg_compress_struct& jpeg, const Still& still, std::span<const uint8_t> nv12) {
  constexpr size_t band = 16;
  const std::array<uint8_t, 256> luma = range_table(16, 219, 0);
  const std::array<uint8_t, 256> chroma = range_table(128, 224, 128);
  const size_t width = still.size.width;
  const size_t height = still.size.height;
  const size_t padded = (width + band - 1) / band * band;
  std::vector<uint8_t> samples(3 * band * padded);
  std::array<JSAMPROW, 3 * band> rows{};
  for (size_t row = 0; row < rows.size(); ++row) rows[row] = &samples[row * padded];
  std::array<JSAMPARRAY, 3> planes{rows.data(), &rows[band], &rows[2 * band]};

  // The last column and line repeat, to fill the last blocks.
  const auto convert = [&](JSAMPROW out, size_t line, size_t first, size_t step,
                           const auto& table) {
    const uint8_t* in = &nv12[line * still.stride + first];
    for (size_t x = 0; x < width / step; ++x) out[x] = table[in[x * step]];
    std::fill(out + width / step, out + padded / step, out[width / step - 1]);
  };
  for (size_t top = 0; top < height; top += band) {
    for (size_t row = 0; row < band; ++row) {
      const size_t line = std::min(top + row, height - 1);
      convert(planes[0][row], line, 0, 1, luma);
      convert(planes[1 + row % 2][row / 2], height + line / 2, row % 2, 2, chroma);
    }
    jpeg_write_raw_data(&jpeg, planes.data(), band);
  }
}

}  // namespace

uint32_t encode_jpeg(const Still& still, std::span<const uint8_t> nv12, std::span<uint8_t> file) {
  jpeg_error_mgr errors{};
  jpeg_compress_struct jpeg{};
  jpeg.err = jpeg_std_error(&errors);
  errors.error_exit = [](j_common_ptr failed) {
    std::array<char, JMSG_LENGTH_MAX> message{};
    failed->err->format_message(failed, message.data());
    throw internal(std::string("JPEG encoding failed: ") + message.data());
  };
  jpeg_create_compress(&jpeg);
  const std::unique_ptr<jpeg_compress_struct, void (*)(j_compress_ptr)> owner(
      &jpeg, jpeg_destroy_compress);
  jpeg_destination_mgr destination{
      file.data(), file.size(), [](j_compress_ptr) {},
      [](j_compress_ptr) -> boolean { throw internal("the JPEG does not fit its buffer"); },
      [](j_compress_ptr) {}};
  jpeg.dest = &destination;
  jpeg.image_width = still.size.width;
  jpeg.image_height = still.size.height;
  jpeg.input_components = 3;
  jpeg.in_color_space = JCS_YCbCr;
  jpeg_set_defaults(&jpeg);
  jpeg_set_quality(&jpeg, static_cast<int>(still.settings.jpeg_quality), TRUE);
  jpeg.raw_data_in = TRUE;
  jpeg.write_JFIF_header = FALSE;  // EXIF must come first.
  jpeg_start_compress(&jpeg, TRUE);
  const std::vector<uint8_t> exif = exif_of(still);
  jpeg_write_marker(&jpeg, JPEG_APP0 + 1, exif.data(), static_cast<unsigned>(exif.size()));
  write_planes(jpeg, still, nv12);
  jpeg_finish_compress(&jpeg);
  return static_cast<uint32_t>(file.size() - destination.free_in_buffer);
}

}  // namespace ipuemu::hal
