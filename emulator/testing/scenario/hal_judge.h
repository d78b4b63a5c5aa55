#pragma once

#include "testing/scenario/frame_judge.h"
#include "vm/capture/hal_ledger.h"

namespace ipuemu {

/// In the order of hal::ErrorKind.
inline constexpr std::array<const char*, 4> hal_error_names{"device", "request", "result",
                                                            "buffer"};

/// The statistics of a picture and the numbers of the metadata.
std::vector<std::string> hal_measure_names();

/// Judges the camera HAL's answers to one `request` step as they come, and keeps only the last.
class HalJudge {
 public:
  HalJudge(const Expectation& expect, const Marks& marks) : expect_(expect), marks_(marks) {}

  void add(HalFrame frame);
  /// One line for each expectation that is missed. `asked` is the requests of all cameras.
  std::vector<std::string> judge(size_t asked, const std::vector<std::string>& device_errors,
                                 const Stage& stage);

  /// The good frames, camera by camera.
  std::vector<FrameSummary> frames() const;
  bool saw_errors() const { return !first_cause_.empty(); }
  /// The first camera's last good frame, if there is one.
  std::shared_ptr<const HalFrame> last_frame() const;
  std::string thumbnail() const;

 private:
  struct RuleProgress {
    bool applied = false;
    bool missed = false;
    double lowest = Range::unbounded;
    double highest = -Range::unbounded;
    bool rose = false;
    bool fell = false;
  };
  struct Camera {
    uint32_t answers = 0;
    std::vector<FrameSummary> good;
    std::shared_ptr<const HalFrame> last;
    std::vector<RuleProgress> rules;
  };

  std::optional<std::string> apply(const ResultRule& rule, RuleProgress& progress,
                                   const HalFrame& frame) const;
  void judge_errors(const std::vector<std::string>& device_errors);
  void judge_camera(const Camera& camera, const Stage& stage);

  const Expectation& expect_;
  const Marks& marks_;
  std::map<uint32_t, Camera> cameras_;
  std::array<size_t, hal_error_names.size()> errors_{};
  std::string first_cause_;
  std::vector<std::string> misses_;
};

}  // namespace ipuemu
