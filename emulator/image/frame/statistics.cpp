#include "image/frame/statistics.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace ipuemu {
namespace {

/// Pixels `first` to `first + count` of an axis: an even number, so the colours weigh equally.
struct Extent {
  Extent(double start, double length, uint32_t size) {
    const auto pairs = [](double share, uint32_t whole, uint32_t least, uint32_t most) {
      return 2 * static_cast<uint32_t>(
                     std::clamp<int64_t>(std::llround(share * whole / 2), least, most));
    };
    first = pairs(start, size, 0, size / 2 - 1);
    count = pairs(length, size, 1, (size - first) / 2);
  }

  uint32_t first;
  uint32_t count;
};

/// The standard deviation of samples whose differences have this histogram. Differences beyond four
/// deviations are taken for edges.
double noise_from(const std::vector<uint64_t>& differences) {
  const uint64_t total = std::accumulate(differences.begin(), differences.end(), uint64_t{0});
  if (total == 0) return 0;
  size_t median = 0;
  for (uint64_t seen = differences[0]; 2 * seen < total;) seen += differences[++median];
  double deviation = (static_cast<double>(median) + 0.5) / 0.6745;
  for (int round = 0; round < 3; ++round) {
    double squares = 0;
    double count = 0;
    const size_t end = std::min(differences.size(), static_cast<size_t>(4 * deviation) + 2);
    for (size_t size = 0; size < end; ++size) {
      squares += static_cast<double>(differences[size] * size * size);
      count += static_cast<double>(differences[size]);
    }
    deviation = std::sqrt(squares / count);
  }
  return deviation / std::sqrt(2.0);
}

/// The RMS difference between neighbouring sums of 4x4 blocks of green.
class BlockContrast {
 public:
  explicit BlockContrast(uint32_t width) : sums_(width / side + 1) {}

  void add(size_t x, uint16_t green) { sums_[x / side] += green; }

  void end_line() {
    if (++lines_ % side != 0) return;
    for (size_t i = 0; i + 2 < sums_.size() && !above_.empty(); ++i) {
      const auto across = static_cast<double>(sums_[i + 1] - sums_[i]);
      const auto down = static_cast<double>(above_[i] - sums_[i]);
      squares_ += across * across + down * down;
      count_ += 2;
    }
    above_ = sums_;
    std::ranges::fill(sums_, 0);
  }

  double per_sample(double green_share) const {
    return count_ > 0 ? std::sqrt(squares_ / count_) / (side * side * green_share) : 0;
  }

 private:
  static constexpr size_t side = 4;

  std::vector<int64_t> sums_;
  std::vector<int64_t> above_;
  size_t lines_ = 0;
  double squares_ = 0;
  double count_ = 0;
};

double relative_deviation(const std::vector<double>& values) {
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return mean > 0 ? std::sqrt(squares / count) / mean : 0;
}

}  // namespace

FrameStatistics measure(const FrameView& frame, const FrameRegion& region,
                        const Calibration& calibration) {
  const FrameReader reader(frame);
  const std::optional<BayerOrder> order = reader.bayer_order();
  const Extent columns(region.left, region.width, frame.width);
  const Extent rows(region.top, region.height, frame.height);
  const uint16_t largest = reader.largest_code();
  const double black = reader.black_level(calibration);
  const double range = largest - black;
  // A line's samples repeat their colours after this many.
  const uint32_t period = order ? 2 : 3;
  const size_t per_pixel = order ? 1 : 3;

  PerChannel sums{};
  PerChannel counts{};
  uint64_t saturated = 0;
  std::vector<uint64_t> differences(size_t{largest} + 1);
  BlockContrast contrast(columns.count);
  std::vector<double> line_pairs(rows.count / 2);
  std::vector<uint16_t> line(reader.samples_per_line());
  const auto samples =
      std::span(line).subspan(columns.first * per_pixel, columns.count * per_pixel);
  for (uint32_t y = 0; y < rows.count; ++y) {
    reader.read(rows.first + y, line);
    for (uint32_t phase = 0; phase < period; ++phase) {
      const unsigned channel = order ? channel_at(*order, phase, y) : phase;
      uint64_t sum = 0;
      size_t count = 0;
      for (size_t i = phase; i < samples.size(); i += period, ++count) {
        samples[i] = std::min(samples[i], largest);
        sum += samples[i];
        saturated += samples[i] == largest ? 1 : 0;
        if (channel != 1) continue;
        contrast.add(order ? i : count, samples[i]);
        if (count > 0)
          ++differences[static_cast<size_t>(std::abs(samples[i] - samples[i - period]))];
      }
      const double signal = static_cast<double>(sum) - black * static_cast<double>(count);
      sums[channel] += signal;
      counts[channel] += static_cast<double>(count);
      line_pairs[y / 2] += signal;
    }
    contrast.end_line();
  }

  FrameStatistics result;
  const double total = counts[0] + counts[1] + counts[2];
  for (size_t channel = 0; channel < 3; ++channel) {
    result.mean[channel] = sums[channel] / counts[channel] / range;
    result.level += sums[channel] / total / range;
  }
  result.saturated = static_cast<double>(saturated) / total;
  result.noise = noise_from(differences) / range;
  if (result.mean[1] > 0) {
    result.sharpness = contrast.per_sample(order ? 0.5 : 1) / range / result.mean[1];
  }
  result.banding = relative_deviation(line_pairs);
  return result;
}

}  // namespace ipuemu
