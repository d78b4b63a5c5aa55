#include <libraw/libraw.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "image/isp_tool/raw_input.h"

namespace ipuemu {
namespace {

template <class T>
T in_4096ths(double value) {
  using Limits = std::numeric_limits<T>;
  const double scaled = std::isfinite(value) ? std::round(value * +IPU_ISP_ONE) : 0;
  return static_cast<T>(std::clamp<double>(scaled, Limits::min(), Limits::max()));
}

class DngFrame final : public RawInput {
 public:
  explicit DngFrame(const Path& path) : path_(path) {
    bool damaged = false;
    library_->set_dataerror_handler(
        [](void* flag, const char*, auto) { *static_cast<bool*>(flag) = true; }, &damaged);
    check(library_->open_file(path.c_str()));
    const libraw_data_t& file = library_->imgdata;
    if (file.idata.dng_version == 0) throw bad_input("{} is not a DNG", path.string());
    const FrameSize size = usable_size(path, {file.sizes.width, file.sizes.height});
    raw_ = {size.width, size.height, 2 * size.width, order(), 16, IPU_ISP_PACKING_WORDS, 0};
    check(library_->unpack());
    if (damaged) throw bad_input("{} is damaged or cut short", path.string());
    if (file.rawdata.raw_image == nullptr) throw not_bayer();
    if (file.sizes.top_margin + size.height > file.sizes.raw_height ||
        file.sizes.left_margin + size.width > file.sizes.raw_width) {
      throw bad_input("{}: the active area leaves the picture", path.string());
    }
    frame_ = std::make_shared<HostMemory>(ipu_isp_raw_size(&raw_));
    for (size_t y = 0; y < size.height; ++y) {
      const uint16_t* line =
          file.rawdata.raw_image + (y + file.sizes.top_margin) * file.sizes.raw_pitch / 2;
      frame_->write(y * raw_.stride,
                    std::as_bytes(std::span(line + file.sizes.left_margin, size.width)));
    }
  }

  IspSettings settings() const override {
    constexpr std::array from_red{IPU_ISP_R, IPU_ISP_GR, IPU_ISP_GB, IPU_ISP_B};
    const libraw_colordata_t& colour = library_->imgdata.color;
    IspSettings settings(raw_);
    ipu_isp_lbff_params& params = settings.lbff;
    params.white_level = static_cast<uint16_t>(std::min(colour.maximum, 65535U));
    const float* balance = colour.cam_mul[0] > 0 ? colour.cam_mul : colour.pre_mul;
    // LibRaw marks an absent baseline exposure with -999.
    const double stops = colour.dng_levels.baseline_exposure;
    const double exposure = std::abs(stops) < 10 ? std::exp2(stops) : 1;
    for (unsigned place = 0; place < 4; ++place) {
      const ipu_isp_channel channel = from_red[place ^ raw_.order];
      params.black_level[channel] = black_at(place % 2, place / 2);
      params.gains[channel] =
          in_4096ths<uint16_t>(exposure * balance[colour_at(place % 2, place / 2)] / balance[1]);
    }
    for (size_t i = 0; i < 9; ++i) {
      params.ccm[i / 3][i % 3] = in_4096ths<int16_t>(colour.rgb_cam[i / 3][i % 3]);
    }
    // The default table is for the lens of our sensor models.
    if (strcasecmp(library_->imgdata.idata.make, "ipuemu") != 0) {
      std::ranges::fill(settings.shading, ipu_isp_shading_row{});
    }
    return settings;
  }

  std::shared_ptr<TerminalMemory> next_frame() override { return std::move(frame_); }

 private:
  void check(int status) const {
    if (status == LIBRAW_SUCCESS) return;
    throw bad_input("cannot read {} as a DNG: {}", path_.string(), libraw_strerror(status));
  }

  Error not_bayer() const {
    return bad_input("{} does not hold a Bayer mosaic of whole numbers", path_.string());
  }

  /// 0 for red, 1 for either green, 2 for blue.
  int colour_at(unsigned x, unsigned y) const {
    const int colour = library_->COLOR(static_cast<int>(y), static_cast<int>(x));
    return colour == 3 ? 1 : colour;
  }

  uint8_t order() const {
    // Smaller values of `filters` stand for other mosaics, and a Bayer one repeats its byte.
    const libraw_iparams_t& camera = library_->imgdata.idata;
    if (camera.colors != 3 || camera.filters < 1000 || camera.filters % 0x0101'0101 != 0) {
      throw not_bayer();
    }
    for (uint8_t red = 0; red < 4; ++red) {
      const auto from_red = [&](unsigned x, unsigned y) {
        return colour_at(x ^ red % 2, y ^ red / 2);
      };
      if (from_red(0, 0) == 0 && from_red(1, 0) == 1 && from_red(0, 1) == 1 &&
          from_red(1, 1) == 2) {
        return red;
      }
    }
    throw not_bayer();
  }

  /// LibRaw splits it into a common part, one for each colour, and a pattern.
  uint16_t black_at(unsigned x, unsigned y) const {
    const libraw_colordata_t& colour = library_->imgdata.color;
    const unsigned rows = colour.cblack[4];
    const unsigned columns = colour.cblack[5];
    const int index = library_->COLOR(static_cast<int>(y), static_cast<int>(x));
    unsigned black = colour.black + colour.cblack[index];
    if (rows != 0 && columns != 0 && columns < std::size(colour.cblack) - 8) {
      black += colour.cblack[6 + y % rows * columns + x % columns];
    }
    return static_cast<uint16_t>(std::min(black, 65535U));
  }

  Path path_;
  std::unique_ptr<LibRaw> library_ = std::make_unique<LibRaw>();
  ipu_isp_raw_format raw_{};
  std::shared_ptr<HostMemory> frame_;
};

}  // namespace

std::unique_ptr<RawInput> open_dng(const Path& path) { return std::make_unique<DngFrame>(path); }

}  // namespace ipuemu
