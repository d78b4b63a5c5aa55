#pragma once

#include <deque>
#include <map>
#include <span>

#include "camera/scene/stage.h"
#include "image/frame/statistics.h"
#include "testing/report/results.h"
#include "testing/scenario/scenario.h"

namespace ipuemu {

struct HalFrame;

/// What a step left for later steps to compare with.
struct Mark {
  std::vector<ProbeReading> probes;
  std::vector<FrameSummary> frames;
  std::optional<FrameStatistics> statistics;
  std::shared_ptr<const HalFrame> hal_frame{};
};
using Marks = std::map<std::string, Mark>;

std::map<std::string, double> statistics_by_name(const FrameStatistics& statistics);
/// Adds a line for `sha256` and for `same_frames_as`, if the frames miss them.
void judge_frame_hashes(const std::vector<FrameSummary>& frames, const Expectation& expect,
                        const Marks& marks, std::vector<std::string>& misses);
/// "3", "at least 2" or "1 to 4".
std::string describe(const Range& range);

/// Collects the frames of one capture, and judges them. However long the capture is, it keeps the
/// pixels of only its first and last few frames.
class FrameJudge {
 public:
  FrameJudge(CaptureRequest request, Pace pace) : request_(std::move(request)), pace_(pace) {}

  void add(const CaptureFormat& format, const FrameInfo& info, std::span<const std::byte> bytes,
           const Stage& stage);

  /// One line for each expectation that the frames miss. `complete` is false if the capture failed.
  std::vector<std::string> judge(const Expectation& expect, const Marks& marks,
                                 bool complete) const;

  const std::vector<FrameSummary>& frames() const { return summaries_; }
  /// Of the last frame, if there is one.
  std::optional<FrameStatistics> statistics() const;
  std::string thumbnail() const;

 private:
  using Misses = std::vector<std::string>;
  struct Picture {
    size_t index;
    Stage stage;
    std::vector<uint8_t> bytes;
  };

  FrameView view(const Picture& picture) const;
  bool flipped(std::string_view control) const;
  std::optional<std::string> scene_mismatch() const;
  void judge_count(const Expectation& expect, bool complete, Misses& misses) const;
  void judge_sequence(const Expectation& expect, Misses& misses) const;
  void judge_timestamps(const Expectation& expect, Misses& misses) const;
  void judge_pixel_hashes(const Expectation& expect, Misses& misses) const;
  void judge_pixels(const Expectation& expect, const Marks& marks, Misses& misses) const;

  CaptureRequest request_;
  Pace pace_;
  CaptureFormat format_;
  std::vector<FrameInfo> infos_;
  std::vector<FrameSummary> summaries_;
  std::deque<Picture> pictures_;
};

}  // namespace ipuemu
