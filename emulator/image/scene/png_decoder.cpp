#include <png.h>

#include <bit>

#include "image/scene/picture_builder.h"
#include "image/scene/scene_input.h"
#include "image/scene/srgb_converter.h"

namespace ipuemu {
namespace {

class PngDecoder {
 public:
  explicit PngDecoder(const SceneInput& input)
      : input_(input),
        png_(png_create_read_struct(PNG_LIBPNG_VER_STRING, this, fail,
                                    [](png_structp, png_const_charp) {})),
        info_(png_create_info_struct(png_)) {
    if (info_ == nullptr) throw std::bad_alloc();
  }
  PngDecoder(const PngDecoder&) = delete;
  PngDecoder& operator=(const PngDecoder&) = delete;
  ~PngDecoder() { png_destroy_read_struct(&png_, &info_, nullptr); }

  std::shared_ptr<const Picture> decode(uint64_t most_pixels) {
    png_init_io(png_, input_.stream());
    png_set_user_limits(png_, PNG_UINT_31_MAX, PNG_UINT_31_MAX);  // Ours give a better message.
    png_read_info(png_, info_);
    const uint32_t width = png_get_image_width(png_, info_);
    const uint32_t height = png_get_image_height(png_, info_);
    input_.check_size(width, height);
    const int passes = choose_output();
    const size_t row_words = (png_get_rowbytes(png_, info_) + 1) / 2;
    const size_t rows_held = passes > 1 ? height : 1;
    input_.check_decoding_memory(row_words * 2 * rows_held, "interlaced");
    if (most_pixels == header_only) return nullptr;

    const int type = png_get_color_type(png_, info_);
    using Model = SrgbConverter::Model;
    SrgbConverter converter(width, (type & PNG_COLOR_MASK_COLOR) != 0 ? Model::rgb : Model::grey,
                            (type & PNG_COLOR_MASK_ALPHA) != 0, icc_profile());
    PictureBuilder builder(width, height, converter.channels(), most_pixels, orientation());
    std::vector<uint16_t> rows(row_words * rows_held);
    const bool deep = png_get_bit_depth(png_, info_) == 16;
    for (int pass = 1; pass <= passes; ++pass) {
      for (uint32_t y = 0; y < height; ++y) {
        uint16_t* words = rows.data() + y % rows_held * row_words;
        auto* bytes = reinterpret_cast<uint8_t*>(words);
        png_read_row(png_, bytes, nullptr);
        if (pass < passes) continue;
        builder.add_row(deep ? converter.convert(words) : converter.convert(bytes));
      }
    }
    return builder.finish();
  }

 private:
  [[noreturn]] static void fail(png_structp png, png_const_charp message) {
    const SceneInput& input = static_cast<PngDecoder*>(png_get_error_ptr(png))->input_;
    if (std::feof(input.stream()) != 0) throw input.truncated();
    throw input.error(fmt::format("is a damaged PNG: {}", message));
  }

  /// Asks for grey or RGB, with or without alpha, in 8 or 16 bits. Returns the number of passes.
  int choose_output() {
    png_set_expand(png_);
    if constexpr (std::endian::native == std::endian::little) png_set_swap(png_);
    double gamma = 0;
    if (png_get_valid(png_, info_, PNG_INFO_sRGB | PNG_INFO_iCCP) == 0 &&
        png_get_gAMA(png_, info_, &gamma) != 0) {
      png_set_gamma(png_, PNG_DEFAULT_sRGB, gamma);
    }
    const int passes = png_set_interlace_handling(png_);
    png_read_update_info(png_, info_);
    return passes;
  }

  std::span<const uint8_t> icc_profile() const {
    png_charp name = nullptr;
    int compression = 0;
    png_bytep data = nullptr;
    png_uint_32 size = 0;
    png_get_iCCP(png_, info_, &name, &compression, &data, &size);
    return {data, size};
  }

  Orientation orientation() const {
    png_bytep data = nullptr;
    png_uint_32 size = 0;
    png_get_eXIf_1(png_, info_, &size, &data);
    return Orientation::from_exif({data, size});
  }

  const SceneInput& input_;
  png_structp png_;
  png_infop info_;
};

}  // namespace

std::shared_ptr<const Picture> decode_png(const SceneInput& input, uint64_t most_pixels) {
  return PngDecoder(input).decode(most_pixels);
}

}  // namespace ipuemu
