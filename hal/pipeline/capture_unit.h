#pragma once

#include <deque>

#include "pipeline/sensor_control.h"
#include "platform/system.h"

namespace ipuemu::hal {

struct CaptureJob {
  uint64_t serial = 0;
  SharedBuffer buffer;
  ControlValues controls{};
  ControlValues upcoming{};  ///< A guess at the next job's. A wrong one costs a frame.
};

struct CaptureOutcome {
  uint64_t serial = 0;
  std::optional<CapturedFrame> frame{};
  std::string cause{};  ///< Why there is none.
};

/// Fills each job's buffer with a frame that has exactly the job's controls.
///
/// Controls are written only once every queued buffer's frame has started, and the next buffer is
/// queued after them. If that took too long, the sequence number shows that later controls may have
/// reached the frame, and it is taken again. When controls need more frames to act, those go into a
/// spare buffer.
class CaptureUnit {
 public:
  CaptureUnit(CaptureDevice& device, const ModeReport& report, const ControlValues& delays,
              SharedBuffer spare, Nanoseconds timeout);

  void add(CaptureJob job) { jobs_.push_back({std::move(job)}); }
  /// Those of these jobs that the driver does not have yet end without a frame.
  void cancel_before(uint64_t serial) { cancelled_before_ = serial; }
  /// Does all that can be done without waiting. Throws if restarting the stream does not help.
  std::vector<CaptureOutcome> pump();
  void watch(std::vector<pollfd>& watched, Deadline& deadline) const;
  /// Takes every buffer back from the driver.
  void stop();

 private:
  struct Job : CaptureJob {
    bool retaken = false;
  };
  struct Queued {
    const DmaBuf* buffer = nullptr;
    bool wanted = false;  ///< The Nth wanted buffer is the Nth job's.
    ControlValues controls{};
    int64_t earliest = 0;  ///< Of the sequence numbers that it can get.
    int64_t spoilt_from = INT64_MAX;
  };

  size_t jobs_queued() const;
  bool is_queued(const DmaBuf* buffer) const;
  void note_frame_starts();
  void collect_frames();
  void accept(const Queued& queued, const CapturedFrame& frame);
  bool queue_next();
  void write_controls(const ControlValues& values, Queued& next);
  void queue(const SharedBuffer& buffer, Queued entry);
  void recover(const std::string& cause);

  CaptureDevice& device_;
  SensorControl sensor_;
  SharedBuffer spare_;
  Nanoseconds timeout_;
  std::deque<Job> jobs_;
  std::deque<Queued> queued_;
  std::vector<CaptureOutcome> outcomes_;
  uint64_t cancelled_before_ = 0;
  bool streaming_ = false;
  bool waits_for_start_ = false;
  int64_t last_started_ = -1;
  Deadline frame_deadline_;
  unsigned failures_in_a_row_ = 0;
};

}  // namespace ipuemu::hal
