#include <algorithm>

#include "ipu/isp/line_store.h"
#include "ipu/isp/reference.h"
#include "ipu/isp/strips.h"

namespace ipuemu {
namespace {

/// The filter across reaches no further past an end of the line.
constexpr int scale_reach = 8;

ScaleGroups arrange(const ScaleFilter& filter, int step) {
  constexpr uint8_t gives_zero = 0x80;
  ScaleGroups groups{filter.taps, step, {}, {}, {}};
  if (filter.is_copy()) return groups;
  const int samples = static_cast<int>(filter.first.size()) * step;
  const size_t count = (samples + ScaleGroups::size - 1) / ScaleGroups::size;
  groups.starts.resize(count);
  groups.picks.resize(count * 2 * ScaleGroups::size, gives_zero);
  groups.weights.resize(count * filter.taps * ScaleGroups::size);
  for (int sample = 0; sample < samples; ++sample) {
    const int group = sample / ScaleGroups::size;
    const int lane = sample % ScaleGroups::size;
    const int source = filter.first[sample / step] * step + sample % step;
    if (lane == 0) groups.starts[group] = source;
    groups.picks[2 * sample + 1] = static_cast<uint8_t>(source - groups.starts[group]);
    const std::span<const int16_t> weights = filter.weights_of(sample / step);
    for (int tap = 0; tap < filter.taps; ++tap) {
      groups.weights[(group * filter.taps + tap) * ScaleGroups::size + lane] = weights[tap];
    }
  }
  return groups;
}

/// Repeats the first and the last pixel `reach` times.
template <class T>
void repeat_ends(T* line, int samples, int step, int reach) {
  for (int i = 0; i < reach * step; ++i) {
    line[-1 - i] = line[step - 1 - i];
    line[samples + i] = line[samples - step + i];
  }
}

/// Makes the lines of an output whose middle tap lies in a strip.
class StripScaler {
 public:
  StripScaler(const PlaneOutput& output, const ScaleGroups& groups, const YuvKernels& kernels,
              LineStore& store, int top, int bottom)
      : output_(output),
        groups_(groups),
        kernels_(kernels),
        next_(first_from(top)),
        end_(first_from(bottom)),
        rows_(output.down.taps),
        tall_(store.line<uint8_t>(output.crop.width * groups.step)),
        scaled_(store.line<uint8_t>(output.width() * groups.step)) {}

  bool done() const { return next_ == end_; }
  /// The source lines that are still needed, if not done().
  int first_needed() const { return source(next_, 0); }
  int last_needed() const { return source(end_ - 1, output_.down.taps - 1); }

  /// `lines` is a ring that has just got source line `y`.
  void write_ready(int y, std::span<uint8_t* const> lines) {
    for (; !done() && source(next_, output_.down.taps - 1) <= y; ++next_) {
      for (int tap = 0; tap < output_.down.taps; ++tap) {
        rows_[tap] = lines[source(next_, tap) % lines.size()] + output_.crop.left * groups_.step;
      }
      output_.memory->prefetch(output_.offset + output_.stride * (next_ + 2),
                               output_.width() * groups_.step);
      output_.memory->write(output_.offset + output_.stride * next_,
                            std::as_bytes(std::span(scale(), output_.width() * groups_.step)));
    }
  }

 private:
  int source(int line, int tap) const {
    return output_.crop.top +
           std::clamp(output_.down.first[line] + tap, 0, output_.crop.height - 1);
  }

  int first_from(int source_line) const {
    int line = 0;
    while (line < output_.height() && source(line, output_.down.taps / 2) < source_line) ++line;
    return line;
  }

  const uint8_t* scale() {
    const int step = groups_.step;
    int width = output_.crop.width;
    if (output_.down.is_copy() && output_.across.is_copy()) return rows_[0];
    kernels_.scale_down(rows_.data(), output_.down.weights_of(next_), width * step, tall_);
    if (output_.across.is_copy()) return tall_;
    for (int i = 0; i < output_.across.halvings; ++i) {
      repeat_ends(tall_, width * step, step, 2);
      width = (width + 1) / 2;
      kernels_.halve(tall_, step, width * step);
    }
    repeat_ends(tall_, width * step, step, scale_reach);
    kernels_.scale_across(groups_, tall_, scaled_);
    return scaled_;
  }

  const PlaneOutput& output_;
  const ScaleGroups& groups_;
  const YuvKernels& kernels_;
  int next_;
  int end_;
  std::vector<const uint8_t*> rows_;
  uint8_t* tall_;  ///< Scaled down the frame, but not yet across.
  uint8_t* scaled_;
};

/// One plane's part of a strip.
class PlaneStrip {
 public:
  PlaneStrip(const BbpsPlan& plan, const PlanePlan& plane, const YuvKernels& kernels, int index)
      : plan_(plan),
        plane_(plane),
        kernels_(kernels),
        samples_(plane.samples()),
        top_(index * isp_strip_lines / plane.step),
        bottom_(std::min(top_ + isp_strip_lines / plane.step, plane.height)) {
    for (Input& line : inputs_.lines) {
      line = {store_.line<uint8_t>(samples_), store_.line<int16_t>(samples_)};
    }
    for (int16_t*& line : fine_.lines) line = store_.line<int16_t>(samples_);
  }

  void run(std::span<const ScaleGroups> groups) {
    // History needs all of the strip's own lines, whatever the outputs show.
    const bool keeps_history = plan_.has(IPU_ISP_STAGE_TNR);
    int first = keeps_history ? top_ : plane_.height;
    int last = keeps_history ? bottom_ - 1 : -1;
    std::vector<StripScaler> scalers;
    std::vector<uint8_t*> finished(1);
    for (size_t i = 0; i < groups.size(); ++i) {
      StripScaler scaler(plane_.outputs[i], groups[i], kernels_, store_, top_, bottom_);
      if (scaler.done()) continue;
      first = std::min(first, scaler.first_needed());
      last = std::max(last, scaler.last_needed());
      finished.resize(std::max<size_t>(finished.size(), plane_.outputs[i].down.taps));
      scalers.push_back(std::move(scaler));
    }
    for (uint8_t*& line : finished) line = store_.line<uint8_t>(samples_);
    fine_.next = std::max(first - (plane_.sharpen ? 1 : 0), 0);
    inputs_.next = std::max(fine_.next - (plan_.history_in ? 1 : 0), 0);
    for (int y = first; y <= last; ++y) {
      finish(y, finished[y % finished.size()]);
      for (StripScaler& scaler : scalers) scaler.write_ready(y, finished);
    }
  }

 private:
  struct Input {
    uint8_t* codes;
    int16_t* change;  ///< History less `codes`.
  };

  int inside(int y) const { return std::clamp(y, 0, plane_.height - 1); }

  void read(int y, uint8_t* codes) const {
    plan_.yuv->read(plan_.yuv_offset(plane_, y), bytes_of(codes, samples_));
    plan_.yuv->prefetch(plan_.yuv_offset(plane_, y + 2), samples_);
  }

  const Input& input(int wanted) {
    return inputs_.get(inside(wanted), [this](int y, const Input& line) {
      read(y, line.codes);
      if (!plan_.history_in) return;
      plan_.history_in->read(plan_.history_offset(plane_, y), bytes_of(line.change, samples_));
      plan_.history_in->prefetch(plan_.history_offset(plane_, y + 1), 2 * samples_);
      plan_.history_out->prefetch(plan_.history_offset(plane_, y), 2 * samples_);
      kernels_.compare(line.codes, samples_, line.change);
      repeat_ends(line.change, samples_, plane_.step, 1);
    });
  }

  const int16_t* fine(int wanted) {
    return fine_.get(inside(wanted), [this](int y, int16_t* line) {
      if (plan_.history_in) {
        const std::array<const int16_t*, 3> rows{input(y - 1).change, input(y).change,
                                                 input(y + 1).change};
        kernels_.blend(plan_.temporal, input(y).codes, rows, plane_.step, samples_, line);
      } else {
        kernels_.widen(input(y).codes, samples_, line);
      }
      repeat_ends(line, samples_, plane_.step, 1);
      if (plan_.has(IPU_ISP_STAGE_TNR) && y >= top_ && y < bottom_) {
        plan_.history_out->write(plan_.history_offset(plane_, y), bytes_of(line, samples_));
      }
    });
  }

  void finish(int y, uint8_t* codes) {
    if (plane_.sharpen) {
      kernels_.sharpen(plan_.sharpening, {fine(y - 1), fine(y), fine(y + 1)}, samples_, codes);
    } else if (plan_.has(IPU_ISP_STAGE_TNR)) {
      kernels_.narrow(fine(y), samples_, codes);
    } else {
      read(y, codes);
    }
  }

  const BbpsPlan& plan_;
  const PlanePlan& plane_;
  const YuvKernels& kernels_;
  int samples_;
  int top_;
  int bottom_;
  LineStore store_;
  LineRing<Input, 3> inputs_;
  LineRing<int16_t*, 3> fine_;
};

class BbpsTask final : public IspTask {
 public:
  BbpsTask(BbpsPlan plan, const YuvKernels* kernels) : plan_(std::move(plan)), kernels_(kernels) {
    workload = plan_.workload();
    for (size_t i = 0; i < groups_.size(); ++i) {
      for (const PlaneOutput& output : plan_.planes[i].outputs) {
        groups_[i].push_back(arrange(output.across, plan_.planes[i].step));
      }
    }
  }

  size_t strips() const override { return kernels_ ? isp_strip_count(plan_.params.height) : 1; }
  void run_strip(size_t strip) override {
    if (!kernels_) return run_reference(plan_);
    for (size_t i = 0; i < groups_.size(); ++i) {
      PlaneStrip(plan_, plan_.planes[i], *kernels_, static_cast<int>(strip)).run(groups_[i]);
    }
  }
  void finish() override { plan_.mark_history(); }

 private:
  BbpsPlan plan_;
  const YuvKernels* kernels_;
  std::array<std::vector<ScaleGroups>, 2> groups_;  ///< For each plane and output.
};

}  // namespace

std::unique_ptr<IspTask> make_task(BbpsPlan plan, const IspLineKernels* kernels) {
  return std::make_unique<BbpsTask>(std::move(plan), kernels);
}

}  // namespace ipuemu
