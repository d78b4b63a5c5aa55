#include "pipeline/pipeline.h"

#include <algorithm>
#include <cmath>

#include "pipeline/jpeg.h"
#include "pipeline/streams.h"

namespace ipuemu::hal {
namespace {

using Stage = Frame::Stage;

Setup make_setup(const CameraParts& camera, const SensorMode& mode, const ModeReport& report) {
  const auto tuned = std::ranges::find_if(camera.tuning.modes, [&](const ModeTuning& entry) {
    return entry.mode.size == mode.size &&
           (entry.pixel_rate == 0 || entry.pixel_rate == report.pixel_rate);
  });
  if (tuned == camera.tuning.modes.end() || report.pixel_rate <= 0) {
    throw internal("the tuning has no mode " + to_string(mode.size) + " at a pixel rate of " +
                   std::to_string(report.pixel_rate));
  }
  return {camera.tuning.algorithms, mode, SensorScale(camera.tuning.algorithms, *tuned, report),
          lbff_geometry(camera.characteristics, mode.size, report.stride)};
}

std::vector<StreamLayout> layouts_of(const std::vector<Stream>& streams, const ModeReport& report) {
  std::vector<StreamLayout> layouts;
  layouts.reserve(streams.size());
  for (const Stream& stream : streams) layouts.push_back(stream_layout(stream, report));
  return layouts;
}

std::vector<uint32_t> find_picture_streams(const std::vector<Stream>& streams) {
  std::vector<uint32_t> found;
  for (const Format format : {Format::nv12, Format::jpeg}) {
    for (uint32_t index = 0; index < streams.size(); ++index) {
      if (streams[index].format == format) found.push_back(index);
    }
  }
  return found;
}

std::vector<Size> picture_sizes(const std::vector<Stream>& streams) {
  std::vector<Size> sizes;
  for (const uint32_t index : find_picture_streams(streams)) sizes.push_back(streams[index].size);
  return sizes;
}

/// Temporal denoising would carry one frame's settings into the other.
bool looks_different(const CaptureMetadata& one, const CaptureMetadata& other) {
  const auto differ = [](double a, double b) { return std::abs(a - b) > 0.01 * std::max(a, b); };
  return differ(to_seconds(one.exposure) * one.gain, to_seconds(other.exposure) * other.gain) ||
         differ(one.red_gain, other.red_gain) || differ(one.blue_gain, other.blue_gain) ||
         one.dioptres != other.dioptres;
}

float mean_level(const ipu_isp_histograms& histograms) {
  const auto [count, doubled_sum] = HistogramSums(histograms.luma);
  return static_cast<float>(doubled_sum) /
         static_cast<float>(std::max<uint64_t>(count, 1) * 2 * IPU_ISP_BINS);
}

std::vector<UniqueFd*> pending_fences(Frame& frame) {
  std::vector<UniqueFd*> fences;
  for (HeldBuffer& buffer : frame.outputs) {
    if (buffer.fence) fences.push_back(&buffer.fence);
  }
  if (frame.input && frame.input->fence) fences.push_back(&frame.input->fence);
  return fences;
}

}  // namespace

Pipeline::Pipeline(const CameraParts& camera, CaptureDevice& device, std::vector<Stream> streams,
                   const SensorMode& mode, const State& earlier, Callbacks& callbacks)
    : camera_(camera),
      callbacks_(callbacks),
      streams_(std::move(streams)),
      mode_(mode),
      report_(device.set_mode(mode.size)),
      setup_(make_setup(camera, mode, report_)),
      layouts_(layouts_of(streams_, report_)),
      picture_streams_(find_picture_streams(streams_)),
      queue_(streams_, layouts_),
      algorithms_(camera.make_algorithms, setup_, earlier),
      capture_(device, report_, camera.tuning.delays,
               camera.hardware->allocate(report_.buffer_size), camera.timeout),
      processing_(*camera.hardware, setup_.lbff, picture_sizes(streams_), camera.timeout),
      thread_([this] { run(); }),
      thread_id_(thread_.get_id()) {}

State Pipeline::stop() {
  queue_.shut("the streams are closed");
  if (thread_.joinable()) thread_.join();
  return algorithms_.state();
}

void Pipeline::run() {
  try {
    for (;;) {
      for (const ProcessingEvent& event : processing_.pump()) on_processing(event);
      for (Frame& frame : frames_) collect_jpeg(frame);
      free_slots_ += deliver(frames_, queue_, callbacks_);
      // After the callbacks, so that the requests that they submit are known when planning.
      const bool shut = take_news();
      if (shut && frames_.empty()) break;
      begin_frames();
      for (const CaptureOutcome& outcome : capture_.pump()) on_capture(outcome);
      sleep();
    }
    capture_.stop();
    processing_.stop({});
  } catch (const std::exception& error) {
    give_up(error.what());
  }
  queue_.finish();
}

bool Pipeline::take_news() {
  RequestQueue::News news = queue_.take_news();
  for (Request& request : news.requests) frames_.emplace_back(std::move(request));
  cancelled_before_ = news.cancelled_before;
  capture_.cancel_before(cancelled_before_);
  return news.shut;
}

void Pipeline::sleep() {
  std::vector<pollfd> watched{queue_.doorbell().watch()};
  Deadline deadline = no_deadline;
  bool next_to_announce = true;
  for (Frame& frame : frames_) {
    const bool ready = frame.stage >= Stage::processing;
    if (next_to_announce && ready && !frame.announced) return;
    next_to_announce = next_to_announce && ready;
    if (frame.has_jpeg()) return;  // Its ring may have been cleared already.
    if (frame.stage != Stage::waiting || frame.fence_deadline == no_deadline) continue;
    for (const UniqueFd* fence : pending_fences(frame))
      watched.push_back({fence->get(), POLLIN, 0});
    deadline = frame.fence_deadline;
  }
  if (!frames_.empty() && frames_.front().stage == Stage::done) return;
  capture_.watch(watched, deadline);
  processing_.watch(watched, deadline);
  wait_for_any(watched, deadline);
}

HeldBuffer* Pipeline::output_of(Frame& frame, Format format) const {
  for (HeldBuffer& buffer : frame.outputs) {
    if (streams_[buffer.stream].format == format) return &buffer;
  }
  return nullptr;
}

void Pipeline::begin_frames() {
  for (auto frame = frames_.begin(); frame != frames_.end(); ++frame) {
    if (frame->stage != Stage::waiting) continue;
    if (frame->serial < cancelled_before_) {
      frame->fail("flushed");
    } else if (free_slots_ > 0 && fences_signalled(*frame)) {
      const auto next =
          std::find_if(frame + 1, frames_.end(), [](const Frame& later) { return !later.input; });
      begin(*frame, next != frames_.end() ? &*next : nullptr);
    } else if (now() > frame->fence_deadline) {
      frame->fail("an acquire fence did not signal in time");
    } else {
      return;
    }
  }
}

bool Pipeline::fences_signalled(Frame& frame) {
  for (UniqueFd* fence : pending_fences(frame)) {
    if (is_readable(fence->get())) *fence = UniqueFd();
  }
  if (pending_fences(frame).empty()) return true;
  frame.fence_deadline = std::min(frame.fence_deadline, now() + camera_.timeout);
  return false;
}

void Pipeline::begin(Frame& frame, const Frame* next) {
  FramePlan& plan = slots_[next_slot_].plan;
  const bool reprocess = frame.input.has_value();
  const Settings settings =
      reprocess ? reprocess_settings(frame.settings, frame.original) : frame.settings;
  algorithms_.replan(
      plan, {settings, next != nullptr ? next->settings.exposure : settings.exposure, reprocess});
  frame.slot = std::exchange(next_slot_, (next_slot_ + 1) % pipeline_depth);
  --free_slots_;
  if (!reprocess) {
    frame.stage = Stage::capturing;
    capture_.add(
        {frame.serial, raw_buffer(frame), plan.context.controls, plan.context.upcoming_controls});
    return;
  }
  CaptureMetadata& used = frame.captured.emplace(frame.original);
  used.red_gain = plan.context.metadata.red_gain;
  used.blue_gain = plan.context.metadata.blue_gain;
  used.kelvin = plan.context.metadata.kelvin;
  process(frame, frame.input->memory);
}

SharedBuffer Pipeline::raw_buffer(Frame& frame) {
  if (const HeldBuffer* clients = output_of(frame, Format::raw16)) return clients->memory;
  SharedBuffer& own = slots_[*frame.slot].raw;
  if (!own) own = camera_.hardware->allocate(report_.buffer_size);
  return own;
}

void Pipeline::on_capture(const CaptureOutcome& outcome) {
  Frame& frame = frame_of(outcome.serial);
  if (!outcome.frame) return frame.fail(outcome.cause);
  CaptureMetadata& used = frame.captured.emplace(slots_[*frame.slot].plan.context.metadata);
  // A stall between the driver's two clock readings can put a timestamp before the last.
  used.timestamp = std::max(outcome.frame->timestamp, last_live_.timestamp + Nanoseconds(1000));
  used.sequence = outcome.frame->sequence;
  if (HeldBuffer* raw = output_of(frame, Format::raw16)) {
    raw->bytes_used = report_.stride * mode_.size.height;
  }
  process(frame, raw_buffer(frame));
}

void Pipeline::process(Frame& frame, const SharedBuffer& raw) {
  Slot& slot = slots_[*frame.slot];
  ProcessingJob job{frame.serial,
                    *frame.slot,
                    raw,
                    &slot.plan.parameters,
                    crop_in_frame(mode_, frame.settings.crop),
                    {},
                    !frame.input};
  for (const uint32_t stream : picture_streams_) {
    SharedBuffer& picture = job.pictures.emplace_back();
    const auto buffer = std::ranges::find(frame.outputs, stream, &HeldBuffer::stream);
    if (buffer == frame.outputs.end()) continue;
    const bool is_jpeg = streams_[stream].format == Format::jpeg;
    if (is_jpeg && !slot.still) {
      slot.still = camera_.hardware->allocate(picture_layout(streams_[stream].size).buffer_size);
    }
    picture = is_jpeg ? slot.still : buffer->memory;
  }
  if (job.live) {
    job.forget_history =
        looks_different(std::exchange(last_live_, *frame.captured), *frame.captured);
  }
  frame.stage = Stage::processing;
  frame.passes_left = processing_.submit(job);
}

ProcessingMetadata Pipeline::describe_processing(const Frame& frame) const {
  const FramePlan& plan = slots_[*frame.slot].plan;
  ProcessingMetadata used{crop_in_array(mode_, crop_in_frame(mode_, frame.settings.crop))};
  for (size_t i = 0; const auto& row : plan.parameters.lbff.ccm) {
    for (const int16_t entry : row) used.colour_matrix[i++] = entry / float{IPU_ISP_ONE};
  }
  used.shadow_gain = plan.context.shadow_gain;
  if (plan.has_statistics) used.mean_level = mean_level(plan.statistics.histograms);
  return used;
}

void Pipeline::on_processing(const ProcessingEvent& event) {
  Frame& frame = frame_of(event.serial);
  const bool succeeded = event.failure.empty();
  if (!succeeded) frame.failure = event.failure;
  if (event.kind == ProcessingEvent::Kind::statistics) {
    if (!succeeded) return;
    FramePlan& plan = slots_[*frame.slot].plan;
    processing_.read_statistics(*frame.slot, plan.statistics);
    plan.has_statistics = true;
    frame.processed = describe_processing(frame);
    return;
  }

  if (frame.input && succeeded) frame.processed = describe_processing(frame);
  const size_t end =
      std::min<size_t>(event.first_picture + IPU_ISP_OUTPUTS, picture_streams_.size());
  for (size_t picture = event.first_picture; picture < end; ++picture) {
    const uint32_t stream = picture_streams_[picture];
    const auto buffer = std::ranges::find(frame.outputs, stream, &HeldBuffer::stream);
    if (buffer == frame.outputs.end()) continue;
    buffer->failure = event.failure;
    if (streams_[stream].format == Format::nv12) buffer->bytes_used = layouts_[stream].buffer_size;
  }
  if (--frame.passes_left == 0) encode(frame);
}

void Pipeline::encode(Frame& frame) {
  const HeldBuffer* output = output_of(frame, Format::jpeg);
  frame.stage = output != nullptr && output->failure.empty() ? Stage::encoding : Stage::done;
  if (frame.stage == Stage::done) return;
  const Size size = streams_[output->stream].size;
  const Still still{camera_.characteristics.sensor, size, picture_layout(size).stride,
                    frame.settings, *frame.captured};
  std::packaged_task<uint32_t()> task(
      [still, picture = slots_[*frame.slot].still, file = output->memory] {
        return encode_jpeg(still, DmaBuf::Access(*picture).bytes(), DmaBuf::Access(*file).bytes());
      });
  frame.jpeg = task.get_future();
  frame.encoder = std::jthread([this, task = std::move(task)]() mutable {
    task();
    queue_.doorbell().ring();
  });
}

void Pipeline::collect_jpeg(Frame& frame) {
  if (!frame.has_jpeg()) return;
  HeldBuffer& output = *output_of(frame, Format::jpeg);
  try {
    output.bytes_used = frame.jpeg.get();
  } catch (const std::exception& error) {
    output.failure = error.what();
  }
  frame.stage = Stage::done;
}

void Pipeline::give_up(const std::string& cause) {
  queue_.shut("the camera has failed: " + cause);
  take_news();
  // No buffer goes back while anything may still write to it.
  capture_.stop();
  processing_.stop(cause);
  for (Frame& frame : frames_) {
    if (frame.encoder.joinable()) frame.encoder.join();
    collect_jpeg(frame);
    if (frame.stage != Stage::done) frame.fail(cause);
  }
  deliver(frames_, queue_, callbacks_);
  report_device_error(callbacks_, cause);
}

}  // namespace ipuemu::hal
