#include "vm/capture/hal_capture.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "image/frame/dng.h"
#include "vm/capture/hal_link.h"
#include "vm/capture/hal_values.h"

namespace ipuemu {
namespace {

constexpr uint32_t most_settling_frames = 60;
constexpr hal::Size usual_hal_size{1920, 1080};

void keep_hal_frame(const HalFrame& frame, const std::string& sensor,
                    const HalCaptureOptions& options, CaptureFolder& folder) {
  const size_t index = folder.size();
  const HalPicture& video = *frame.pictures[HalStream::video];
  const FrameView view = video.view();
  folder.add({view.width, view.height, view.stride, parse_fourcc("NV12"), video.format.buffer_size,
              sensor},
             {.sequence = frame.captured->sequence,
              .timestamp_ns = static_cast<uint64_t>(frame.captured->timestamp.count())},
             std::as_bytes(view.bytes));
  folder.annotate({hal_numbers(frame), hal_states(frame)});
  if (const auto& still = frame.pictures[HalStream::still]) {
    write_file(folder.file(index, "jpg"), std::as_bytes(std::span(still->bytes)));
  }
  if (const auto& raw = frame.pictures[HalStream::raw]) {
    write_dng(folder.file(index, "dng"), raw->view(), *options.raw, sensor);
  }
}

}  // namespace

std::vector<HalShot> plan_hal_shots(std::vector<HalSettingChange> changes, uint32_t frames) {
  std::ranges::stable_sort(changes, {}, &HalSettingChange::at_frame);
  std::vector<HalShot> shots{{.times = frames}};
  uint32_t start = 0;
  const auto split_at = [&](uint32_t frame) {
    shots.back().times = frame - std::exchange(start, frame);
    shots.push_back({.settings = shots.back().settings, .times = frames - frame});
    shots.back().settings.focus.trigger = hal::FocusTrigger::none;
  };
  // A trigger is for one frame only.
  const auto end_trigger_before = [&](uint32_t frame) {
    const bool triggers = shots.back().settings.focus.trigger != hal::FocusTrigger::none;
    if (triggers && start + 1 < frame) split_at(start + 1);
  };
  for (const HalSettingChange& change : changes) {
    if (change.at_frame >= frames) {
      throw bad_input("--setting {}: frame {} is not among the {} captured", change.name,
                      change.at_frame, frames);
    }
    end_trigger_before(change.at_frame);
    if (change.at_frame > start) split_at(change.at_frame);
    try {
      apply_hal_setting(shots.back().settings, change.name, change.value);
    } catch (const Error& error) {
      throw bad_input("--setting {}: {}", change.name, error.what());
    }
  }
  end_trigger_before(frames);
  if (shots.size() > most_hal_shots) {
    throw bad_input("settings can change at no more than {} frames", most_hal_shots);
  }
  return shots;
}

JobResult capture_with_hal(Session& session, const CaptureRequest& request,
                           const HalCaptureOptions& options, CaptureFolder& folder) {
  HalConfiguration streams{.raw_follows_mode = options.raw.has_value()};
  const hal::Size size =
      request.width != 0 ? hal::Size{request.width, request.height} : usual_hal_size;
  streams.sizes[HalStream::video] = size;
  if (options.jpeg) streams.sizes[HalStream::still] = size;

  HalLink link(session);
  JobResult result;
  result.finished = true;
  const auto went_well = [&](const HalLink::Outcome& outcome) {
    if (!result.failure) result.failure = outcome.refusal;
    for (const std::string& violation : outcome.violations) result.errors += violation + "\n";
    return !result.failure && link.device_errors().empty();
  };

  // The loops settle as they will be set for frame 0, but unlocked.
  HalShot warm_up{options.shots.front().settings, hal_stream_bit(HalStream::video)};
  warm_up.settings.exposure.locked = warm_up.settings.white_balance.locked = false;
  warm_up.settings.focus.trigger = hal::FocusTrigger::none;
  const HalBatch settle{.port = request.port,
                        .frames = most_settling_frames,
                        .shots = {warm_up},
                        .until_settled = true,
                        .with_pixels = false};
  std::vector<std::string> losses;
  if (went_well(link.configure(request.port, streams)) &&
      went_well(link.run({settle}, [](const HalFrame&) {}))) {
    uint32_t answered = 0;
    went_well(link.run({{request.port, request.frames, options.shots}}, [&](const HalFrame& frame) {
      if (frame.errors.empty() && frame.captured && frame.pictures[HalStream::video]) {
        keep_hal_frame(frame, link.sensor(request.port), options, folder);
      } else {
        losses.push_back(fmt::format("request {} failed: {}", answered, frame.cause));
      }
      ++answered;
    }));
  }
  went_well(link.close());
  for (const std::string& cause : link.device_errors())
    losses.push_back("the camera failed: " + cause);
  result.errors += last_lines(join(losses, "\n"), 8);
  result.status = result.failure || !result.errors.empty() ? 1 : 0;
  return result;
}

}  // namespace ipuemu
