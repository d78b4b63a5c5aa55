#include "pipeline/capture_unit.h"

#include <algorithm>

namespace ipuemu::hal {

CaptureUnit::CaptureUnit(CaptureDevice& device, const ModeReport& report,
                         const ControlValues& delays, SharedBuffer spare, Nanoseconds timeout)
    : device_(device),
      sensor_(device, report, delays),
      spare_(std::move(spare)),
      timeout_(timeout) {}

void CaptureUnit::stop() {
  device_.stop();
  streaming_ = waits_for_start_ = false;
  queued_.clear();
  last_started_ = -1;
}

std::vector<CaptureOutcome> CaptureUnit::pump() {
  for (;;) {
    try {
      collect_frames();
      while (queue_next()) continue;
      return std::exchange(outcomes_, {});
    } catch (const Error& error) {
      recover(error.what());
    }
  }
}

void CaptureUnit::watch(std::vector<pollfd>& watched, Deadline& deadline) const {
  if (queued_.empty()) return;
  watched.push_back(device_.frames());
  if (waits_for_start_) watched.push_back(device_.frame_starts());
  deadline = std::min(deadline, frame_deadline_);
}

size_t CaptureUnit::jobs_queued() const {
  return static_cast<size_t>(std::ranges::count(queued_, true, &Queued::wanted));
}

bool CaptureUnit::is_queued(const DmaBuf* buffer) const {
  return std::ranges::count(queued_, buffer, &Queued::buffer) > 0;
}

void CaptureUnit::note_frame_starts() {
  if (const auto sequence = device_.take_frame_start()) {
    last_started_ = std::max<int64_t>(last_started_, *sequence);
  }
}

void CaptureUnit::collect_frames() {
  while (!queued_.empty()) {
    const bool overdue = now() > frame_deadline_;
    const std::optional<CapturedFrame> frame = device_.take_frame();
    if (!frame && overdue) throw internal("no frame came in time");
    if (!frame) return;
    const Queued oldest = queued_.front();
    if (frame->buffer != oldest.buffer) throw internal("the driver lost a frame's buffer");
    queued_.pop_front();
    frame_deadline_ = now() + timeout_;
    int64_t sequence = frame->sequence;
    last_started_ = std::max(last_started_, sequence);
    for (Queued& later : queued_)
      sequence = later.earliest = std::max(later.earliest, sequence + 1);
    if (oldest.wanted) accept(oldest, *frame);
  }
}

void CaptureUnit::accept(const Queued& queued, const CapturedFrame& frame) {
  failures_in_a_row_ = 0;
  if (frame.sequence >= queued.spoilt_from) {
    // The later jobs are taken again too, so that time runs forwards.
    for (Queued& later : queued_) later.wanted = false;
    jobs_.front().retaken = true;
    return;
  }
  outcomes_.push_back({jobs_.front().serial, frame});
  if (frame.damaged) outcomes_.back() = {jobs_.front().serial, {}, "the frame came damaged"};
  jobs_.pop_front();
}

bool CaptureUnit::queue_next() {
  waits_for_start_ = false;
  const size_t index = jobs_queued();
  if (index == jobs_.size()) return false;
  const Job& job = jobs_[index];
  if (is_queued(job.buffer.get())) return false;
  if (job.serial < cancelled_before_) {
    outcomes_.push_back({job.serial, {}, "flushed"});
    jobs_.erase(jobs_.begin() + static_cast<ptrdiff_t>(index));
    return true;
  }
  // Nothing is written behind a frame that is taken again, so it cannot be spoilt twice.
  if (index > 0 && jobs_.front().retaken) return false;

  if (!streaming_) {
    sensor_.preset(job.controls);
    queue(job.buffer, {job.buffer.get(), true, job.controls});
    device_.start();
    streaming_ = true;
    frame_deadline_ = now() + timeout_;
    return true;
  }

  const bool ready = sensor_.is_ready_for(job.controls);
  if (!ready && is_queued(spare_.get())) return false;
  const SharedBuffer& buffer = ready ? job.buffer : spare_;
  Queued entry{buffer.get(), ready, job.controls};
  const ControlValues values =
      ready && !job.retaken ? sensor_.looking_ahead(job.controls, job.upcoming) : job.controls;
  note_frame_starts();
  if (values != sensor_.written()) {
    waits_for_start_ = !queued_.empty() && last_started_ < queued_.back().earliest;
    if (waits_for_start_) return false;
    write_controls(values, entry);
  }
  queue(buffer, entry);
  return true;
}

void CaptureUnit::write_controls(const ControlValues& values, Queued& next) {
  const auto expose = [&](Queued& queued) {
    for (size_t control = 0; control < control_count; ++control) {
      if (values[control] == queued.controls[control]) continue;
      queued.spoilt_from = std::min(queued.spoilt_from, last_started_ + sensor_.delays()[control]);
    }
  };
  std::ranges::for_each(queued_, expose);
  expose(next);
  sensor_.write(values);
  note_frame_starts();
}

void CaptureUnit::queue(const SharedBuffer& buffer, Queued entry) {
  entry.earliest = std::max(last_started_, queued_.empty() ? -1 : queued_.back().earliest) + 1;
  device_.queue(buffer);
  if (queued_.empty()) frame_deadline_ = now() + timeout_;
  queued_.push_back(entry);
  sensor_.count_buffer();
}

void CaptureUnit::recover(const std::string& cause) {
  constexpr unsigned most_failures = 3;
  stop();
  if (++failures_in_a_row_ == most_failures) throw internal("capture keeps failing: " + cause);
  if (jobs_.empty()) return;
  outcomes_.push_back({jobs_.front().serial, {}, cause});
  jobs_.pop_front();
}

}  // namespace ipuemu::hal
