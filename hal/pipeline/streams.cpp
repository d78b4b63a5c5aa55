#include "pipeline/streams.h"

#include <algorithm>
#include <bit>

#include "platform/system.h"

namespace ipuemu::hal {
namespace {

constexpr uint32_t even(uint64_t value) { return static_cast<uint32_t>(value) & ~1U; }

void check_counts(const std::vector<Stream>& streams) {
  const auto count = [&](Format format, bool input) {
    return std::ranges::count_if(streams, [&](const Stream& stream) {
      return stream.format == format && stream.input == input;
    });
  };
  const auto nv12 = count(Format::nv12, false);
  const auto jpeg = count(Format::jpeg, false);
  const auto raw = count(Format::raw16, false);
  const auto inputs = count(Format::raw16, true);
  if (nv12 + jpeg + raw == 0) throw illegal("a configuration needs an output stream");
  if (nv12 > 2 || jpeg > 1 || raw > 1 || inputs > 1 ||
      nv12 + jpeg + raw + inputs != std::ssize(streams)) {
    throw illegal(
        "a configuration has at most two NV12, one JPEG, one raw and one raw input stream");
  }
  for (const Stream& stream : streams) {
    const auto [width, height] = stream.size;
    if (std::min(width, height) < IPU_ISP_MIN_SIZE || (width | height) % 2 != 0) {
      throw illegal("a stream's sides are even and at least 16, unlike " + to_string(stream.size));
    }
  }
}

bool serves(const SensorMode& mode, const Stream& stream) {
  if (stream.format == Format::raw16) return stream.size == mode.size;
  if (stream.size.width > mode.size.width || stream.size.height > mode.size.height) return false;
  const Rect shown = fit_shape({0, 0, mode.size.width, mode.size.height}, stream.size);
  return shown.width <= stream.size.width * IPU_ISP_MAX_DOWNSCALE &&
         shown.height <= stream.size.height * IPU_ISP_MAX_DOWNSCALE;
}

}  // namespace

SensorMode choose_mode(const Characteristics& camera, const std::vector<Stream>& streams) {
  check_counts(streams);
  std::vector<SensorMode> fitting = camera.modes;
  for (const Stream& stream : streams) {
    std::erase_if(fitting, [&](const SensorMode& mode) { return !serves(mode, stream); });
    if (!fitting.empty()) continue;
    std::string sizes;
    for (const SensorMode& mode : camera.modes) {
      sizes += (sizes.empty() ? "" : ", ") + to_string(mode.size);
    }
    throw illegal("no mode of the " + camera.sensor + " serves a stream of " +
                  to_string(stream.size) + (streams.size() > 1 ? " beside the others" : "") +
                  "; it has " + sizes + ". A raw stream has a mode's size; others scale it down " +
                  "by at most 32");
  }
  // A mode may show a little less than another, as its margins differ.
  const auto narrowed = [&](const SensorMode& mode) {
    return std::ranges::any_of(streams, [&](const Stream& stream) {
      return std::ranges::any_of(fitting, [&](const SensorMode& other) {
        return fit_shape(mode.view, stream.size).width * 20 <
               fit_shape(other.view, stream.size).width * 19;
      });
    });
  };
  const auto wide = std::ranges::find_if_not(fitting, narrowed);
  return wide != fitting.end() ? *wide : fitting.back();
}

StreamLayout picture_layout(Size size) {
  return {ipu_isp_yuv_stride(size.width), ipu_isp_yuv_size(size.width, size.height)};
}

StreamLayout stream_layout(const Stream& stream, const ModeReport& report) {
  constexpr uint32_t room_for_headers = 64 << 10;
  if (stream.format == Format::nv12) return picture_layout(stream.size);
  if (stream.format == Format::raw16) return {report.stride, report.buffer_size};
  return {0, 2 * stream.size.width * stream.size.height + room_for_headers};
}

ipu_isp_lbff_params lbff_geometry(const Characteristics& camera, Size size, uint32_t stride) {
  const ipu_isp_raw_format raw{size.width,
                               size.height,
                               stride,
                               static_cast<uint8_t>(camera.order),
                               static_cast<uint8_t>(std::popcount(camera.white_level)),
                               IPU_ISP_PACKING_WORDS,
                               0};
  ipu_isp_lbff_params lbff;
  ipu_isp_default_lbff(&lbff, &raw);
  std::ranges::fill(lbff.black_level, static_cast<uint16_t>(camera.black_level));
  while (ipu_isp_shading_rows(&lbff) > most_shading_rows) ++lbff.shading_cell_log2;
  while (ipu_isp_grid_columns(&lbff) > most_grid_columns) ++lbff.block_width_log2;
  while (ipu_isp_grid_rows(&lbff) > most_grid_rows) ++lbff.block_height_log2;
  return lbff;
}

Rect crop_in_frame(const SensorMode& mode, Rect wanted) {
  if (wanted.width == 0 || wanted.height == 0) return {0, 0, mode.size.width, mode.size.height};
  const int64_t binning = mode.view.width / mode.size.width;
  // A crop that is too large or too small keeps its centre.
  const auto along = [&](int64_t start, int64_t length, int64_t origin, int64_t whole) {
    const int64_t kept = std::clamp(length / binning, whole / max_zoom + 1, whole) & ~1;
    const int64_t first = ((2 * (start - origin) + length) / binning - kept) / 2;
    return std::pair(even(static_cast<uint64_t>(std::clamp<int64_t>(first, 0, whole - kept))),
                     static_cast<uint32_t>(kept));
  };
  const auto [left, width] = along(wanted.left, wanted.width, mode.view.left, mode.size.width);
  const auto [top, height] = along(wanted.top, wanted.height, mode.view.top, mode.size.height);
  return {left, top, width, height};
}

Rect crop_in_array(const SensorMode& mode, Rect in_frame) {
  const uint32_t binning = mode.view.width / mode.size.width;
  return {mode.view.left + in_frame.left * binning, mode.view.top + in_frame.top * binning,
          in_frame.width * binning, in_frame.height * binning};
}

Rect fit_shape(Rect area, Size shape) {
  const auto side = [](uint64_t wanted, uint32_t most) {
    return even(std::min<uint64_t>(std::max<uint64_t>(wanted, IPU_ISP_MIN_SIZE), most));
  };
  const uint32_t width = side(uint64_t{area.height} * shape.width / shape.height, area.width);
  const uint32_t height = side(uint64_t{area.width} * shape.height / shape.width, area.height);
  return {area.left + even((area.width - width) / 2), area.top + even((area.height - height) / 2),
          width, height};
}

void check_settings(const Settings& settings) {
  const auto need = [](bool holds, const char* rule) {
    if (!holds) throw illegal(rule);
  };
  const auto between = [](float value, float least, float most) {
    return value >= least && value <= most;
  };
  const ExposureSettings& exposure = settings.exposure;
  need(between(exposure.max_fps, 0.1F, 1000) &&
           (!exposure.automatic || between(exposure.min_fps, 0.1F, exposure.max_fps)),
       "frame rates run from 0.1 to 1000, and min_fps is at most max_fps");
  need(between(exposure.compensation, -4, 4), "exposure compensation runs from -4 to 4 stops");
  need(exposure.time.count() > 0, "an exposure must be longer than 0");
  need(between(exposure.gain, 1, 1024), "gain runs from 1 to 1024");
  const WhiteBalanceSettings& balance = settings.white_balance;
  need(between(balance.kelvin, 1000, 40000), "a colour temperature runs from 1000 to 40000 K");
  for (const float gain : {balance.red_gain, balance.blue_gain}) {
    need(gain == 0 || between(gain, 0.0625F, 16), "a colour's gain is 0, or from 1/16 to 16");
  }
  need(between(settings.focus.dioptres, 0, 100), "focus runs from 0 to 100 dioptres");
  need(exposure.antibanding <= Antibanding::automatic &&
           settings.focus.mode <= FocusMode::continuous &&
           settings.focus.trigger <= FocusTrigger::cancel,
       "a mode or trigger has no such value");
  need(settings.jpeg_quality >= 1 && settings.jpeg_quality <= 100,
       "JPEG quality runs from 1 to 100");
  need(settings.jpeg_orientation < 360 && settings.jpeg_orientation % 90 == 0,
       "JPEG orientation is 0, 90, 180 or 270");
}

Settings reprocess_settings(Settings wanted, const CaptureMetadata& original) {
  wanted.exposure = {.automatic = false, .time = original.exposure, .gain = original.gain};
  if (wanted.white_balance.automatic) {
    wanted.white_balance = {
        .automatic = false, .red_gain = original.red_gain, .blue_gain = original.blue_gain};
  }
  return wanted;
}

Settings template_settings(const Characteristics& camera, RequestTemplate use) {
  Settings settings;
  if (camera.max_dioptres == 0) settings.focus.mode = FocusMode::manual;
  if (use == RequestTemplate::video_record) settings.exposure.min_fps = settings.exposure.max_fps;
  if (use == RequestTemplate::still_capture) settings.exposure.min_fps = 7.5;
  if (use == RequestTemplate::manual) {
    settings.exposure.automatic = settings.white_balance.automatic = false;
    settings.focus.mode = FocusMode::manual;
  }
  return settings;
}

}  // namespace ipuemu::hal
