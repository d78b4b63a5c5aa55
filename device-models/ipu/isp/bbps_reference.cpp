#include <cstdlib>

#include "ipu/isp/reference.h"

namespace ipuemu {
namespace {

/// One channel of a plane whose lines start at `offset(y)`.
template <class Sample, class Offset>
SampleGrid read_channel(const TerminalMemory& memory, const PlanePlan& plane, int channel,
                        Offset offset) {
  std::vector<Sample> line(plane.samples());
  return {plane.width, plane.height, [&](int x, int y) {
            if (x == 0) memory.read(offset(y), std::as_writable_bytes(std::span(line)));
            return line[x * plane.step + channel];
          }};
}

/// 16 times the 3x3 binomial mean.
int binomial_sum(const SampleGrid& grid, int x, int y) {
  int sum = 0;
  for (const int dy : {-1, 0, 1}) {
    for (const int dx : {-1, 0, 1}) {
      sum += (2 - std::abs(dx)) * (2 - std::abs(dy)) * grid.repeating(x + dx, y + dy);
    }
  }
  return sum;
}

/// How far a pixel moves towards its history. Noise averages out over a neighbourhood and motion
/// does not; a pixel's own change catches what is too fine for that.
int temporal_pull(const TemporalTuning& tuning, const SampleGrid& changes, int x, int y) {
  int mean = 0;
  for (const int dx : {-1, 0, 1}) {
    int column = 0;
    for (const int dy : {-1, 0, 1}) column += changes.repeating(x + dx, y + dy);
    mean += column >> 1;
  }
  const int motion =
      std::max(multiply_q15(std::abs(mean), 65536 / 9), std::abs(changes.at(x, y)) / 4);
  const int calm = std::clamp<int>(2 * tuning.threshold - motion, 0, tuning.threshold);
  return multiply_q15(changes.at(x, y), multiply_high(calm << tuning.shift, tuning.slope));
}

/// An unsharp mask with a dead zone and a limit.
int sharpened(const SharpenTuning& tuning, const SampleGrid& fine, int x, int y) {
  const int detail = fine.at(x, y) - (binomial_sum(fine, x, y) + 8) / 16;
  const int beyond_noise = std::max(std::abs(detail) - tuning.threshold, 0);
  const int boost = std::min<int>(multiply_high(beyond_noise * 16, tuning.amount), tuning.limit);
  return fine.at(x, y) + (detail < 0 ? -boost : boost);
}

template <class Sample>
int filtered(const ScaleFilter& filter, int index, Sample sample) {
  int sum = 0;
  for (int tap = 0; tap < filter.taps; ++tap) {
    sum += multiply_q15(sample(filter.first[index] + tap) * 128, filter.weights_of(index)[tap]);
  }
  return std::clamp((sum + 32) >> 6, 0, 255);
}

SampleGrid scaled(const SampleGrid& codes, const PlaneOutput& output) {
  const SampleGrid crop(output.crop.width, output.crop.height, [&](int x, int y) {
    return codes.at(output.crop.left + x, output.crop.top + y);
  });
  SampleGrid lines(crop.width, output.height(), [&](int x, int y) {
    return filtered(output.down, y, [&](int from) { return crop.repeating(x, from); });
  });
  for (int i = 0; i < output.across.halvings; ++i) {
    lines = SampleGrid((lines.width + 1) / 2, lines.height, [&](int x, int y) {
      const auto at = [&](int dx) { return lines.repeating(2 * x + dx, y); };
      // A gentle slope gives ties, which go to the even code so as not to brighten it.
      const int sum = at(-1) + 3 * at(0) + 3 * at(1) + at(2);
      return (sum + 3 + sum / 8 % 2) / 8;
    });
  }
  return {output.width(), output.height(), [&](int x, int y) {
            return filtered(output.across, x, [&](int from) { return lines.repeating(from, y); });
          }};
}

/// The channel in 16ths of a code, after temporal denoise.
SampleGrid steadied(const BbpsPlan& plan, const PlanePlan& plane, int channel) {
  SampleGrid now = read_channel<uint8_t>(*plan.yuv, plane, channel,
                                         [&](int y) { return plan.yuv_offset(plane, y); });
  for (int& sample : now.samples) sample *= 16;
  if (!plan.history_in) return now;
  const SampleGrid history = read_channel<uint16_t>(
      *plan.history_in, plane, channel, [&](int y) { return plan.history_offset(plane, y); });
  const SampleGrid changes(plane.width, plane.height, [&](int x, int y) {
    return std::min(history.at(x, y), largest_history) - now.at(x, y);
  });
  return {plane.width, plane.height,
          [&](int x, int y) { return now.at(x, y) + temporal_pull(plan.temporal, changes, x, y); }};
}

void run_reference_plane(const BbpsPlan& plan, const PlanePlan& plane) {
  std::vector<SampleGrid> channels;
  channels.reserve(plane.step);
  for (int channel = 0; channel < plane.step; ++channel) {
    channels.push_back(steadied(plan, plane, channel));
  }
  if (plan.has(IPU_ISP_STAGE_TNR)) {
    const size_t start = plan.history_offset(plane, 0);
    write_grids<uint16_t>(*plan.history_out, start, plan.history_offset(plane, 1) - start,
                          channels);
  }
  for (SampleGrid& fine : channels) {
    fine = SampleGrid(plane.width, plane.height, [&](int x, int y) {
      const int value = plane.sharpen ? sharpened(plan.sharpening, fine, x, y) : fine.at(x, y);
      return std::clamp((value + 8) >> 4, 0, 255);
    });
  }
  for (const PlaneOutput& output : plane.outputs) {
    std::vector<SampleGrid> results = channels;
    for (SampleGrid& result : results) result = scaled(result, output);
    write_grids<uint8_t>(*output.memory, output.offset, output.stride, results);
  }
}

}  // namespace

void run_reference(const BbpsPlan& plan) {
  for (const PlanePlan& plane : plan.planes) run_reference_plane(plan, plane);
}

}  // namespace ipuemu
