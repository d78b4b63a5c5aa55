#include "testing/scenario/frame_judge.h"

#include <algorithm>

#include "base/numbers.h"
#include "base/sha256.h"
#include "image/frame/preview.h"
#include "testing/picture/scene_match.h"

namespace ipuemu {
namespace {

constexpr size_t first_pictures = 8;
constexpr size_t last_pictures = 2;
constexpr uint32_t thumbnail_side = 240;
/// A timestamp may be that of the start of exposure.
constexpr double longest_exposure_ms = 100;

double milliseconds(uint64_t nanoseconds) { return static_cast<double>(nanoseconds) / 1e6; }

/// A driver reads the kernel's clock and then the IPU's. A busy host can stall the guest between
/// the two, which puts that timestamp early, but by no more than its buffer was away.
bool is_too_early(const FrameInfo& frame) {
  const double away = milliseconds(frame.dequeued_ns) - milliseconds(frame.queued_ns);
  return milliseconds(frame.timestamp_ns) <
         milliseconds(frame.queued_ns) - away - longest_exposure_ms;
}

}  // namespace

std::map<std::string, double> statistics_by_name(const FrameStatistics& statistics) {
  return {{"level", statistics.level},         {"red", statistics.mean[0]},
          {"green", statistics.mean[1]},       {"blue", statistics.mean[2]},
          {"saturated", statistics.saturated}, {"noise", statistics.noise},
          {"sharpness", statistics.sharpness}, {"banding", statistics.banding}};
}

std::string describe(const Range& range) {
  if (range.least == range.most) return fmt::format("{}", range.least);
  if (range.most == Range::unbounded) return fmt::format("at least {}", range.least);
  if (range.least == -Range::unbounded) return fmt::format("at most {}", range.most);
  return fmt::format("{} to {}", range.least, range.most);
}

void FrameJudge::add(const CaptureFormat& format, const FrameInfo& info,
                     std::span<const std::byte> bytes, const Stage& stage) {
  format_ = format;
  Picture picture{infos_.size(), stage, {}};
  if (pictures_.size() == first_pictures + last_pictures) {
    picture.bytes = std::move(pictures_[first_pictures].bytes);
    pictures_.erase(pictures_.begin() + first_pictures);
  }
  const auto* data = reinterpret_cast<const uint8_t*>(bytes.data());
  picture.bytes.assign(data, data + bytes.size());
  // A payload that is too short is a miss of its own, and must not stop the pixels being judged.
  picture.bytes.resize(
      std::max(bytes.size(), size_t{std::min(format.stride * format.height, format.buffer_size)}));
  pictures_.push_back(std::move(picture));
  infos_.push_back(info);
  summaries_.push_back({info.sequence, info.timestamp_ns, sha256(bytes)});
}

FrameView FrameJudge::view(const Picture& picture) const {
  return {format_.width, format_.height, format_.stride, fourcc_text(format_.fourcc),
          picture.bytes};
}

std::optional<FrameStatistics> FrameJudge::statistics() const {
  if (pictures_.empty()) return std::nullopt;
  return measure(view(pictures_.back()));
}

std::string FrameJudge::thumbnail() const {
  if (pictures_.empty()) return "";
  const Picture& last = pictures_.back();
  try {
    return thumbnail_uri(view(last), {{}, last.stage.light.kelvin}, thumbnail_side);
  } catch (const Error&) {
    return "";  // judge() names a format that cannot be read.
  }
}

std::vector<std::string> FrameJudge::judge(const Expectation& expect, const Marks& marks,
                                           bool complete) const {
  Misses misses;
  judge_count(expect, complete, misses);
  judge_sequence(expect, misses);
  judge_timestamps(expect, misses);
  // What a failed capture lacks follows from the failure, which is the cause to name.
  if (!complete && !expect.wants_failure()) return misses;
  judge_frame_hashes(summaries_, expect, marks, misses);
  try {
    judge_pixel_hashes(expect, misses);
    judge_pixels(expect, marks, misses);
  } catch (const Error& error) {
    misses.push_back(
        fmt::format("the driver describes frames that cannot be read: {}", error.what()));
  }
  return misses;
}

void FrameJudge::judge_count(const Expectation& expect, bool complete, Misses& misses) const {
  const double asked = double{1} * request_.frames * request_.cycles;
  const Range usual = asked > 0 ? Range{asked, asked} : Range{1, Range::unbounded};
  const Range count = expect.frames.value_or(complete ? usual : Range{});
  if (!count.holds(static_cast<double>(infos_.size()))) {
    misses.push_back(fmt::format("{} frames arrived; expected {}", infos_.size(), describe(count)));
  }
  const auto flagged = std::ranges::count_if(infos_, &FrameInfo::has_error);
  if (!expect.error_frames.holds(static_cast<double>(flagged))) {
    misses.push_back(fmt::format("{} frames carry V4L2_BUF_FLAG_ERROR; expected {}", flagged,
                                 describe(expect.error_frames)));
  }
  const uint64_t needed = uint64_t{format_.stride} * format_.height;
  for (const FrameInfo& info : infos_) {
    if (info.has_error() || info.bytes_used >= needed) continue;
    misses.push_back(fmt::format("sequence {} has bytesused {}, but {} lines of {} bytes need {}",
                                 info.sequence, info.bytes_used, format_.height, format_.stride,
                                 needed));
    break;
  }
}

void FrameJudge::judge_sequence(const Expectation& expect, Misses& misses) const {
  const SequenceRule rule = expect.sequence.value_or(
      pace_ == Pace::lockstep ? SequenceRule::consecutive : SequenceRule::increasing);
  if (rule == SequenceRule::any) return;
  bool gap = false;
  for (size_t i = 0; i < infos_.size(); ++i) {
    const bool first = i == 0 || infos_[i].cycle != infos_[i - 1].cycle;
    const uint64_t next = first ? 0 : uint64_t{infos_[i - 1].sequence} + 1;
    const uint32_t sequence = infos_[i].sequence;
    gap = gap || sequence > next;
    if (sequence < next || (gap && rule == SequenceRule::consecutive)) {
      misses.push_back(fmt::format("frame {} has sequence number {}; expected {}{}", i, sequence,
                                   rule == SequenceRule::consecutive ? "" : "at least ", next));
      return;
    }
  }
  if (rule == SequenceRule::gaps && !gap) misses.emplace_back("the sequence numbers have no gap");
}

void FrameJudge::judge_timestamps(const Expectation& expect, Misses& misses) const {
  std::vector<double> periods;
  for (size_t i = 0; i < infos_.size(); ++i) {
    const FrameInfo& frame = infos_[i];
    const double age = milliseconds(frame.dequeued_ns) - milliseconds(frame.timestamp_ns);
    if (!frame.has_error() && (age < 0 || frame.timestamp_ns == 0)) {
      misses.push_back(fmt::format("frame {} has timestamp {} ns, but was dequeued at {} ns", i,
                                   frame.timestamp_ns, frame.dequeued_ns));
      return;
    }
    if (!frame.has_error() && is_too_early(frame)) {
      misses.push_back(fmt::format("frame {} has timestamp {} ns, but was queued only at {} ns", i,
                                   frame.timestamp_ns, frame.queued_ns));
      return;
    }
    if (i == 0 || frame.cycle != infos_[i - 1].cycle) continue;
    const FrameInfo& before = infos_[i - 1];
    if (frame.sequence <= before.sequence) continue;
    const double step = milliseconds(frame.timestamp_ns) - milliseconds(before.timestamp_ns);
    if (step == 0) {
      misses.push_back(fmt::format("frame {} has timestamp {} ns, which is not after {} ns", i,
                                   frame.timestamp_ns, before.timestamp_ns));
      return;
    }
    periods.push_back(step / (frame.sequence - before.sequence));
  }
  // A stall puts one timestamp back, and the next forward again.
  const auto back =
      static_cast<size_t>(std::ranges::count_if(periods, [](double ms) { return ms < 0; }));
  if (back > 1 && 2 * back > periods.size() + 1) {
    misses.push_back(fmt::format("the timestamps go back in {} of {} steps", back, periods.size()));
    return;
  }
  if (!expect.frame_period_ms) return;
  std::ranges::sort(periods);
  if (periods.empty()) {
    misses.emplace_back("a frame period needs two frames");
  } else if (const double median = periods[periods.size() / 2];
             !expect.frame_period_ms->holds(median)) {
    misses.push_back(fmt::format("the timestamps are {:.3f} ms apart; expected {}", median,
                                 describe(*expect.frame_period_ms)));
  }
}

void judge_frame_hashes(const std::vector<FrameSummary>& frames, const Expectation& expect,
                        const Marks& marks, std::vector<std::string>& misses) {
  const std::vector<std::string>& wanted = expect.sha256;
  if (!expect.same_frames_as.empty()) {
    const std::vector<FrameSummary>& earlier = marks.at(expect.same_frames_as).frames;
    for (size_t i = 0; i < std::min(earlier.size(), frames.size()); ++i) {
      if (earlier[i].sha256 == frames[i].sha256) continue;
      misses.push_back(
          fmt::format("frame {} differs from the one at mark '{}'", i, expect.same_frames_as));
      break;
    }
    if (earlier.empty() || frames.empty()) misses.emplace_back("there is no frame to compare");
  }
  for (size_t i = 0; i < wanted.size(); ++i) {
    if (i < frames.size() && frames[i].sha256.starts_with(wanted[i])) continue;
    misses.push_back(fmt::format("frame {} has hash {}; expected {}", i,
                                 i < frames.size() ? frames[i].sha256 : "none", wanted[i]));
    break;
  }
}

void FrameJudge::judge_pixel_hashes(const Expectation& expect, Misses& misses) const {
  for (size_t i = 0; i < expect.pixels_sha256.size(); ++i) {
    std::string hash = "none";
    if (i < pictures_.size()) {
      const FrameReader frame(view(pictures_[i]));
      std::vector<uint8_t> lines;
      for (uint32_t y = 0; y < frame.height(); ++y)
        std::ranges::copy(frame.line_bytes(y), std::back_inserter(lines));
      hash = sha256(std::as_bytes(std::span(lines)));
    }
    if (hash.starts_with(expect.pixels_sha256[i])) continue;
    misses.push_back(fmt::format("the pixels of frame {} have hash {}; expected {}", i, hash,
                                 expect.pixels_sha256[i]));
    return;
  }
}

bool FrameJudge::flipped(std::string_view control) const {
  return std::ranges::any_of(request_.controls, [&](const ControlSetting& setting) {
    return setting.name == control && setting.value != 0;
  });
}

std::optional<std::string> FrameJudge::scene_mismatch() const {
  std::vector<FrameView> earlier;
  uint32_t cycle = 0;
  for (const Picture& picture : pictures_) {
    const FrameInfo& info = infos_[picture.index];
    // Frame numbers restart at each stream-on, and with them the noise.
    if (std::exchange(cycle, info.cycle) != info.cycle) earlier.clear();
    const MatchVerdict verdict =
        match_scene(view(picture), picture.stage,
                    {{}, flipped("horizontal_flip"), flipped("vertical_flip"), earlier});
    if (!verdict.matches) {
      return fmt::format("frame {} does not show the scene: {}", picture.index, verdict.reason);
    }
    earlier.push_back(view(picture));
  }
  return std::nullopt;
}

void FrameJudge::judge_pixels(const Expectation& expect, const Marks& marks, Misses& misses) const {
  if (!expect.matches_scene && expect.pixels.empty()) return;
  if (pictures_.empty()) {
    misses.emplace_back("there is no frame whose pixels could be judged");
    return;
  }
  if (expect.matches_scene) {
    const std::optional<std::string> mismatch = scene_mismatch();
    if (mismatch && *expect.matches_scene) misses.push_back(*mismatch);
    if (!mismatch && !*expect.matches_scene) {
      misses.emplace_back("every frame shows the scene; expected a damaged one");
    }
  }
  if (expect.pixels.empty()) return;
  const std::map<std::string, double> measured = statistics_by_name(*statistics());
  for (const Measurement& wanted : expect.pixels) {
    double value = measured.at(wanted.name);
    if (!wanted.mark.empty()) {
      value /= statistics_by_name(marks.at(wanted.mark).statistics.value_or(FrameStatistics{}))
                   .at(wanted.name);
    }
    if (wanted.range.holds(value)) continue;
    misses.push_back(
        fmt::format("the last frame's {} is {:.4f}{}; expected {}", wanted.name, value,
                    wanted.mark.empty() ? "" : " times that at mark '" + wanted.mark + "'",
                    describe(wanted.range)));
  }
}

}  // namespace ipuemu
