#include <cstdlib>
#include <cstring>

#include "image/frame/jpeg_library.h"
#include "image/scene/picture_builder.h"
#include "image/scene/scene_input.h"
#include "image/scene/srgb_converter.h"

namespace ipuemu {
namespace {

constexpr int exif_marker = JPEG_APP0 + 1;
constexpr int icc_marker = JPEG_APP0 + 2;
/// Each scan is a pass over the whole picture. Encoders write about ten.
constexpr int most_scans = 100;

class JpegDecoder {
 public:
  explicit JpegDecoder(const SceneInput& input) : input_(input) {
    jpeg_.err = jpeg_std_error(&errors_);
    errors_.error_exit = fail;
    errors_.emit_message = warn;
    jpeg_.client_data = this;
    jpeg_create_decompress(&jpeg_);
    progress_.progress_monitor = count_scans;
    jpeg_.progress = &progress_;
  }
  JpegDecoder(const JpegDecoder&) = delete;
  JpegDecoder& operator=(const JpegDecoder&) = delete;
  ~JpegDecoder() { jpeg_destroy_decompress(&jpeg_); }

  std::shared_ptr<const Picture> decode(uint64_t most_pixels) {
    jpeg_stdio_src(&jpeg_, input_.stream());
    jpeg_save_markers(&jpeg_, exif_marker, 0xffff);
    jpeg_save_markers(&jpeg_, icc_marker, 0xffff);
    jpeg_read_header(&jpeg_, TRUE);
    input_.check_size(jpeg_.image_width, jpeg_.image_height);
    if (jpeg_has_multiple_scans(&jpeg_) != 0) {
      input_.check_decoding_memory(coefficient_bytes(), "progressive");
    }
    const SrgbConverter::Model model = colour_model();
    if (most_pixels == header_only) return nullptr;

    // The library halves a picture for less than the cost of decoding it.
    uint64_t pixels = uint64_t{jpeg_.image_width} * jpeg_.image_height;
    for (; jpeg_.scale_denom < 8 && pixels / 4 >= most_pixels; pixels /= 4) jpeg_.scale_denom *= 2;
    const std::vector<uint8_t> profile = icc_profile();
    jpeg_start_decompress(&jpeg_);
    SrgbConverter converter(jpeg_.output_width, model, false, profile);
    PictureBuilder builder(jpeg_.output_width, jpeg_.output_height, converter.channels(),
                           most_pixels, orientation());
    std::vector<uint8_t> row(size_t{jpeg_.output_width} * to_number(model));
    while (jpeg_.output_scanline < jpeg_.output_height) {
      uint8_t* start = row.data();
      jpeg_read_scanlines(&jpeg_, &start, 1);
      builder.add_row(converter.convert(start));
    }
    return builder.finish();
  }

 private:
  static const JpegDecoder& owner(j_common_ptr jpeg) {
    return *static_cast<const JpegDecoder*>(jpeg->client_data);
  }

  [[noreturn]] static void fail(j_common_ptr jpeg) {
    const JpegDecoder& self = owner(jpeg);
    if (jpeg->err->msg_code == JWRN_JPEG_EOF) throw self.input_.truncated();
    if (jpeg->err->msg_code == JERR_IMAGE_TOO_BIG) {
      self.input_.check_size(self.jpeg_.image_width, self.jpeg_.image_height);
    }
    throw self.input_.error("is a damaged or unsupported JPEG: " + jpeg_message(jpeg));
  }

  /// After these warnings the library would make up the missing part of the picture.
  static void warn(j_common_ptr jpeg, int /*level*/) {
    const int code = jpeg->err->msg_code;
    if (code == JWRN_JPEG_EOF || code == JWRN_HIT_MARKER || code == JWRN_HUFF_BAD_CODE ||
        code == JWRN_MUST_RESYNC) {
      fail(jpeg);
    }
  }

  static void count_scans(j_common_ptr jpeg) {
    const JpegDecoder& self = owner(jpeg);
    if (self.jpeg_.input_scan_number > most_scans) {
      throw self.input_.error(fmt::format("has more than {} scans, the limit", most_scans));
    }
  }

  uint64_t coefficient_bytes() const {
    uint64_t blocks = 0;
    for (int i = 0; i < jpeg_.num_components; ++i) {
      blocks += uint64_t{jpeg_.comp_info[i].width_in_blocks} * jpeg_.comp_info[i].height_in_blocks;
    }
    return blocks * sizeof(JBLOCK);
  }

  SrgbConverter::Model colour_model() const {
    if (jpeg_.out_color_space == JCS_GRAYSCALE) return SrgbConverter::Model::grey;
    if (jpeg_.out_color_space == JCS_RGB) return SrgbConverter::Model::rgb;
    // Adobe's programs store CMYK inverted, and viewers expect that of every file.
    if (jpeg_.out_color_space == JCS_CMYK) return SrgbConverter::Model::inverted_cmyk;
    throw input_.error("is a JPEG that is neither grey, RGB nor CMYK");
  }

  std::vector<uint8_t> icc_profile() {
    JOCTET* data = nullptr;
    unsigned size = 0;
    jpeg_read_icc_profile(&jpeg_, &data, &size);
    const std::unique_ptr<JOCTET, decltype(&std::free)> owned(data, std::free);
    return {data, data + size};
  }

  Orientation orientation() const {
    constexpr std::string_view label{"Exif\0\0", 6};
    for (auto* marker = jpeg_.marker_list; marker != nullptr; marker = marker->next) {
      if (marker->marker == exif_marker && marker->data_length > label.size() &&
          std::memcmp(marker->data, label.data(), label.size()) == 0) {
        return Orientation::from_exif(
            std::span(marker->data, marker->data_length).subspan(label.size()));
      }
    }
    return {};
  }

  const SceneInput& input_;
  jpeg_decompress_struct jpeg_{};
  jpeg_error_mgr errors_{};
  jpeg_progress_mgr progress_{};
};

}  // namespace

std::shared_ptr<const Picture> decode_jpeg(const SceneInput& input, uint64_t most_pixels) {
  return JpegDecoder(input).decode(most_pixels);
}

}  // namespace ipuemu
