#include "camera/imaging/projection.h"

#include <algorithm>
#include <cmath>

namespace ipuemu {
namespace {

constexpr unsigned most_halvings = 8;
static_assert(Picture::overread >= kernel_slack);

/// The pixel of a row or column to interpolate from, with its fraction.
double sample_position(double coordinate, uint32_t size) {
  return std::clamp(coordinate - 0.5, 0.0, size - 1.0);
}

/// The share of a window `blur` wide around `at` that a span covers.
double coverage(double at, double blur, double start, double length) {
  return std::max(0.0, std::min(at + blur / 2, start + length) - std::max(at - blur / 2, start)) /
         blur;
}

}  // namespace

ReadoutAxis ReadoutAxis::columns(const Readout& readout) {
  return {readout.left, readout.width, std::max(readout.bin_x, 1U), readout.mirror};
}

ReadoutAxis ReadoutAxis::lines(const Readout& readout) {
  return {readout.top, readout.height, std::max(readout.bin_y, 1U), readout.flip};
}

Projection::Projection(const PixelArray& array, const Readout& readout, const Stage& stage,
                       const LineKernels& kernels)
    : readout_(readout),
      scene_(*stage.scene),
      kernels_(kernels),
      picture_(scene_.picture_at(readout.scene_time)),
      columns_(ReadoutAxis::columns(readout)),
      lines_(ReadoutAxis::lines(readout)),
      step_(
          std::min(1.0 * picture_->width() / array.width, 1.0 * picture_->height() / array.height)),
      origin_x_((picture_->width() - array.width * step_) / 2),
      origin_y_((picture_->height() - array.height * step_) / 2) {
  const double pitch = step_ * std::min(columns_.bin, lines_.bin);
  const double wanted = 1 / std::max(stage.distance, Stage::distance_range.least);
  const double blur =
      step_ * array.blur_per_dioptre * std::abs(wanted - readout.focus_dioptres.value_or(wanted));

  // The first size that the output can follow, and then smaller ones for defocus.
  unsigned halvings = 0;
  while (halvings < most_halvings && pitch > 1.5 * bit(halvings)) ++halvings;
  const double sharpest = bit(halvings);
  softness_ = std::sqrt(sharpest * sharpest + blur * blur);
  while (halvings < most_halvings && softness_ >= bit(halvings + 1)) ++halvings;
  const double beyond = std::min(softness_ / bit(halvings) - 1, 1.0);
  const auto smaller_weight = static_cast<int32_t>(std::lround(beyond * 256));
  add_level(halvings, 256);
  if (smaller_weight > 0) add_level(halvings + 1, smaller_weight);

  const BayerOrder order = output_order(array, readout);
  for (uint32_t y = 0; y < 2; ++y) {
    for (uint32_t x = 0; x < 2; ++x) {
      std::ranges::transform(array.colour.crosstalk[channel_at(order, x, y)],
                             filters_[y][x].begin(),
                             [](double share) { return static_cast<uint16_t>(share * 65535); });
    }
  }
}

void Projection::add_level(unsigned halvings, int32_t weight) {
  Level level{&picture_->halved(halvings), 1.0 / bit(halvings), weight, {}};
  int32_t* positions = level.positions.reserve(columns_.count);
  for (uint32_t x = 0; x < columns_.count + kernel_slack; ++x) {
    const double at = picture_x(std::min(x, columns_.count - 1)) * level.scale;
    positions[x] =
        static_cast<int32_t>(sample_position(at, level.picture->width()) * bit(position_bits));
  }
  levels_.push_back(std::move(level));
}

const int32_t* Projection::light(uint32_t line) const {
  thread_local LineBuffer<int32_t> buffer;
  int32_t* light = buffer.reserve(columns_.count);
  const Filters& filters = filters_[line % 2];
  for (const Level& level : levels_) sample(level, line, filters, light);
  for (const Mover& mover : scene_.movers()) draw(mover, line, filters, light);
  return light;
}

void Projection::sample(const Level& level, uint32_t line, const Filters& filters,
                        int32_t* light) const {
  const Picture& picture = *level.picture;
  const double y = sample_position(picture_y(line) * level.scale, picture.height());
  const auto upper = static_cast<uint32_t>(y);
  const int32_t* positions = level.positions.data();
  const auto [lowest, highest] = std::minmax(positions[0], positions[columns_.count - 1]);
  const auto first = static_cast<size_t>(lowest >> position_bits);
  const auto end = static_cast<size_t>(highest >> position_bits) + 2;

  RowMix mix{.lower_weight = static_cast<uint16_t>((y - upper) * 65535), .filters = filters};
  const uint32_t coming = lines_.backwards ? std::max(upper, 1U) - 1 : upper + 2;
  for (unsigned channel = 0; channel < 3; ++channel) {
    mix.coming[channel] = picture.row(channel, std::min(coming, picture.height() - 1)) + first;
    mix.upper[channel] = picture.row(channel, upper) + first;
    mix.lower[channel] = picture.row(channel, std::min(upper + 1, picture.height() - 1)) + first;
  }
  thread_local LineBuffer<uint32_t> buffer;
  uint32_t* pairs = buffer.reserve(end);
  kernels_.mix(mix, end - first, pairs + first);
  kernels_.resample({pairs, positions, level.weight}, columns_.count, light);
}

void Projection::draw(const Mover& mover, uint32_t line, const Filters& filters,
                      int32_t* light) const {
  const double opacity = coverage(picture_y(line), softness_, mover.top, mover.height);
  if (opacity == 0) return;
  const double left =
      mover.left_at(readout_.scene_time + line * readout_.line_time - readout_.exposure / 2);
  const double smear =
      std::min(mover.pixels_per_second() * seconds(readout_.exposure), mover.travel);
  const double blur = std::max(softness_, smear);

  PerParity<int32_t> colour{};
  for (size_t parity = 0; parity < 2; ++parity) {
    for (size_t channel = 0; channel < 3; ++channel) {
      colour[parity] +=
          static_cast<int32_t>(uint32_t{mover.colour[channel]} * filters[parity][channel] >> 16);
    }
  }

  // In output pixels, counted in the array's direction, the opacity rises, holds and falls.
  const double pitch = step_ * columns_.bin;
  const double start = (left - blur / 2 - origin_x_ - columns_.start * step_) / pitch - 0.5;
  const double end = start + (mover.width + blur) / pitch;
  const auto column = [&](double at) {
    return static_cast<int64_t>(std::clamp(std::ceil(at), 0.0, 1.0 * columns_.count));
  };
  const int64_t first = column(start);
  const int64_t stop = column(end);
  if (first == stop) return;
  const double slope = opacity * pitch / blur * 0x1p31;
  const auto fixed = [](double value) { return static_cast<int64_t>(std::min(value, 0x1p62)); };
  const int64_t peak = fixed(opacity * std::min(1.0, mover.width / blur) * 0x1p31);
  const int64_t change = fixed(std::min(slope, 0x1p44));
  int64_t rising = fixed((static_cast<double>(first) - start) * slope);
  int64_t falling = fixed((end - static_cast<double>(first)) * slope);
  const ReadoutAxis columns = columns_;
  for (int64_t at = first; at < stop; ++at, rising += change, falling -= change) {
    const uint32_t x = columns.forwards(static_cast<uint32_t>(at));
    const int64_t share = std::clamp(std::min(rising, falling), int64_t{0}, peak);
    light[x] += static_cast<int32_t>((colour[x % 2] - light[x]) * share >> 31);
  }
}

}  // namespace ipuemu
