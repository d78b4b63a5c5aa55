#include "testing/scenario/hal_judge.h"

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "base/sha256.h"
#include "image/frame/preview.h"
#include "testing/picture/scene_match.h"
#include "vm/capture/hal_values.h"

namespace ipuemu {
namespace {

/// A value that turns back by less than this is not oscillating.
constexpr double monotonic_slack = 0.03;

std::map<std::string, double> picture_measures(const FrameStatistics& statistics) {
  std::map<std::string, double> measures = statistics_by_name(statistics);
  measures["red_to_green"] = statistics.mean[0] / statistics.mean[1];
  measures["blue_to_green"] = statistics.mean[2] / statistics.mean[1];
  return measures;
}

/// A frame's values by name. Its picture is measured only if one of those is asked for.
class HalMeasures {
 public:
  HalMeasures(const HalFrame& frame, const ResultRule& rule)
      : frame_(frame), rule_(rule), values_(hal_numbers(frame)) {}

  double at(const std::string& name) {
    if (!values_.contains(name) && picture_measures({}).contains(name)) {
      values_.merge(picture_measures(measure_linear(picture(), rule_.region)));
    }
    if (!values_.contains(name)) throw bad_input("it has no {}", name);
    return values_.at(name);
  }

 private:
  const HalPicture& picture() const {
    for (size_t index = 0; index < hal_stream_count; ++index) {
      const bool meant = !rule_.stream || *rule_.stream == static_cast<HalStream>(index);
      if (meant && frame_.pictures[index]) return *frame_.pictures[index];
    }
    throw bad_input("it has no such picture");
  }

  const HalFrame& frame_;
  const ResultRule& rule_;
  std::map<std::string, double> values_;
};

/// A single picture's own hash, or else that of the pictures' hashes.
std::string hash_of_pictures(const HalFrame& frame) {
  std::string hashes;
  for (const std::optional<HalPicture>& picture : frame.pictures) {
    if (picture) hashes += sha256(std::as_bytes(std::span(picture->bytes)));
  }
  return hashes.size() == 64 ? hashes : sha256(hashes);
}

}  // namespace

std::vector<std::string> hal_measure_names() {
  HalFrame whole;
  whole.captured.emplace();
  whole.processed.emplace();
  std::vector<std::string> names;
  for (const auto& values : {picture_measures({}), hal_numbers(whole)}) {
    for (const auto& [name, value] : values) names.push_back(name);
  }
  return names;
}

void HalJudge::add(HalFrame frame) {
  Camera& camera = cameras_[frame.port];
  camera.rules.resize(expect_.results.size());
  const uint32_t index = camera.answers++;
  for (const hal::ErrorKind kind : frame.errors)
    ++errors_[static_cast<size_t>(kind) % errors_.size()];
  if (!frame.errors.empty() || !frame.captured) {
    if (first_cause_.empty()) first_cause_ = fmt::format("request {}: {}", index, frame.cause);
    return;
  }
  for (size_t i = 0; i < expect_.results.size(); ++i) {
    const ResultRule& rule = expect_.results[i];
    RuleProgress& progress = camera.rules[i];
    const bool covered =
        index >= rule.from && index <= rule.to && (index - rule.from) % rule.every == 0;
    if (!covered || progress.missed) continue;
    progress.applied = true;
    std::optional<std::string> miss;
    try {
      miss = apply(rule, progress, frame);
    } catch (const Error& error) {
      miss = fmt::format("cannot be judged: {}", error.what());
    }
    progress.missed = miss.has_value();
    if (miss) misses_.push_back(fmt::format("frame {} {} (results[{}])", index, *miss, i));
  }
  camera.good.push_back({frame.captured->sequence,
                         static_cast<uint64_t>(frame.captured->timestamp.count()),
                         hash_of_pictures(frame)});
  camera.last = std::make_shared<const HalFrame>(std::move(frame));
}

std::optional<std::string> HalJudge::apply(const ResultRule& rule, RuleProgress& progress,
                                           const HalFrame& frame) const {
  for (const auto& [name, wanted] : rule.states) {
    const std::string state = hal_states(frame).at(name);
    if (state != wanted) return fmt::format("has {} {}; expected {}", name, state, wanted);
  }
  HalMeasures measures(frame, rule);
  for (const Measurement& wanted : rule.values) {
    double value = measures.at(wanted.name);
    if (!wanted.mark.empty()) {
      const std::shared_ptr<const HalFrame>& marked = marks_.at(wanted.mark).hal_frame;
      if (!marked) throw bad_input("mark '{}' has no frame from the HAL", wanted.mark);
      value /= HalMeasures(*marked, rule).at(wanted.name);
    }
    log_debug("request {}: {} is {:.4f}", frame.number, wanted.name, value);
    if (wanted.range.holds(value)) continue;
    return fmt::format("has {} {:.4f}{}; expected {}", wanted.name, value,
                       wanted.mark.empty() ? "" : " times that at mark '" + wanted.mark + "'",
                       describe(wanted.range));
  }
  if (rule.monotonic.empty()) return std::nullopt;
  const double value = measures.at(rule.monotonic);
  log_debug("request {}: {} is {:.4f}", frame.number, rule.monotonic, value);
  progress.rose = progress.rose || value > progress.lowest * (1 + monotonic_slack);
  progress.fell = progress.fell || value < progress.highest * (1 - monotonic_slack);
  progress.lowest = std::min(progress.lowest, value);
  progress.highest = std::max(progress.highest, value);
  if (!progress.rose || !progress.fell) return std::nullopt;
  return fmt::format("turns back: its {} is {:.4f}, after values from {:.4f} to {:.4f}",
                     rule.monotonic, value, progress.lowest, progress.highest);
}

std::vector<std::string> HalJudge::judge(size_t asked,
                                         const std::vector<std::string>& device_errors,
                                         const Stage& stage) {
  judge_errors(device_errors);
  const std::vector<FrameSummary> good = frames();
  const auto all = static_cast<double>(asked);
  const bool may_lose =
      expect_.wants_failure() ||
      std::ranges::any_of(expect_.errors, [](Range count) { return count.most > 0; });
  const Range count = expect_.frames.value_or(may_lose || saw_errors() ? Range{} : Range{all, all});
  if (!count.holds(static_cast<double>(good.size()))) {
    misses_.push_back(
        fmt::format("{} requests succeeded; expected {}", good.size(), describe(count)));
  }
  judge_frame_hashes(good, expect_, marks_, misses_);
  for (const auto& [port, camera] : cameras_) judge_camera(camera, stage);
  if (cameras_.empty()) judge_camera({}, stage);
  return misses_;
}

void HalJudge::judge_errors(const std::vector<std::string>& device_errors) {
  errors_[static_cast<size_t>(hal::ErrorKind::device)] = device_errors.size();
  for (size_t kind = 0; kind < errors_.size(); ++kind) {
    if (expect_.errors[kind].holds(static_cast<double>(errors_[kind]))) continue;
    const std::string& cause =
        kind == 0 && !device_errors.empty() ? device_errors[0] : first_cause_;
    misses_.push_back(fmt::format("the HAL reported {} {} errors; expected {}{}{}", errors_[kind],
                                  hal_error_names[kind], describe(expect_.errors[kind]),
                                  cause.empty() ? "" : "\n  ", cause));
  }
}

void HalJudge::judge_camera(const Camera& camera, const Stage& stage) {
  for (size_t i = 0; i < expect_.results.size(); ++i) {
    if (camera.rules.empty() || !camera.rules[i].applied)
      misses_.push_back(fmt::format("results[{}] covers no good frame", i));
  }
  bool gap = false;
  bool back = false;
  for (size_t i = 1; i < camera.good.size(); ++i) {
    gap = gap || camera.good[i].sequence > camera.good[i - 1].sequence + 1;
    back = back || camera.good[i].sequence <= camera.good[i - 1].sequence;
  }
  const SequenceRule rule = expect_.sequence.value_or(SequenceRule::any);
  if (rule != SequenceRule::any && back) misses_.emplace_back("the sequence numbers go back");
  if (rule == SequenceRule::consecutive && gap)
    misses_.emplace_back("the sequence numbers have a gap");
  if (rule == SequenceRule::gaps && !gap) misses_.emplace_back("the sequence numbers have no gap");

  if (!expect_.matches_scene) return;
  std::string mismatch = camera.last ? "" : "no frame came";
  bool compared = false;
  for (const HalStream stream : {HalStream::preview, HalStream::video, HalStream::raw}) {
    if (!camera.last || !camera.last->pictures[stream]) continue;
    const MatchVerdict verdict = match_scene(camera.last->pictures[stream]->view(), stage);
    compared = true;
    if (verdict.matches) continue;
    mismatch = fmt::format("the last {} picture does not show the scene: {}",
                           hal_stream_names[static_cast<size_t>(stream)], verdict.reason);
  }
  if (camera.last && !compared) {
    misses_.emplace_back("a still cannot be compared with the scene; add another stream");
    return;
  }
  if (mismatch.empty() == *expect_.matches_scene) return;
  misses_.push_back(mismatch.empty() ? "the last frame shows the scene; expected otherwise"
                                     : mismatch);
}

std::vector<FrameSummary> HalJudge::frames() const {
  std::vector<FrameSummary> all;
  for (const auto& [port, camera] : cameras_)
    all.insert(all.end(), camera.good.begin(), camera.good.end());
  return all;
}

std::shared_ptr<const HalFrame> HalJudge::last_frame() const {
  return cameras_.empty() ? nullptr : cameras_.begin()->second.last;
}

std::string HalJudge::thumbnail() const {
  constexpr uint32_t longest_side = 240;
  const std::shared_ptr<const HalFrame> frame = last_frame();
  for (const HalStream stream : {HalStream::preview, HalStream::video, HalStream::raw}) {
    if (frame && frame->pictures[stream])
      return thumbnail_uri(frame->pictures[stream]->view(), {}, longest_side);
  }
  return "";
}

}  // namespace ipuemu
