#include <algorithm>
#include <utility>

#include "base/error.h"
#include "base/log.h"
#include "base/text.h"
#include "cli/machine_arguments.h"
#include "machine/server/device_server.h"
#include "vm/capture/capture_folder.h"
#include "vm/capture/hal_capture.h"
#include "vm/capture/libcamera.h"
#include "vm/session/change_watch.h"
#include "vm/session/check_reporter.h"
#include "vm/session/session.h"

namespace ipuemu {
namespace {

constexpr uint32_t most_frames = 1'000'000;

HalSettingChange parse_assignment(const std::string& text) {
  const size_t equals = text.find('=');
  if (equals == 0 || equals == std::string::npos) {
    throw bad_input("'{}' is not NAME=VALUE or NAME=VALUE@FRAME", text);
  }
  const size_t at = std::min(text.find('@', equals), text.size());
  const uint64_t frame = at < text.size() ? parse_integer(text.substr(at + 1), 0, most_frames) : 0;
  return {text.substr(0, equals), text.substr(equals + 1, at - equals - 1),
          static_cast<uint32_t>(frame)};
}

ControlSetting parse_control(const std::string& text) {
  const auto [name, value, frame] = parse_assignment(text);
  const bool negative = value.starts_with('-');
  const auto size =
      static_cast<int64_t>(parse_integer(value.substr(negative ? 1 : 0), 0, INT64_MAX));
  return {name, negative ? -size : size, frame};
}

class CaptureCommand : public Subcommand {
 public:
  void declare(Options& options) override {
    options
        .text("--out", "DIR", "Gets frame-0000.raw, frame-0000.png and so on, and capture.json",
              out_)
        .required = true;
    options.integer("--frames", "How many frames (default 1)", request_.frames, 1, most_frames);
    options.text("--camera", "NAME", "One of the board's cameras (default: its first)", camera_);
    options.add("--size", "WxH",
                "One of the sensor's modes; with libcamera or the HAL, the picture's size",
                [this](const std::string& text) {
                  const FrameSize size = parse_size(text, 1, 32768);
                  request_.width = size.width;
                  request_.height = size.height;
                });
    options.add("--format", "FOURCC", "The pixel format, such as BA10 or the packed pgAA",
                [this](const std::string& text) { request_.fourcc = parse_fourcc(text); });
    options
        .add("--control", "NAME=VALUE[@FRAME]",
             "A sensor or lens control as v4l2-ctl spells it, set at once or after FRAME frames",
             [this](const std::string& text) { request_.controls.push_back(parse_control(text)); })
        .repeats = true;
    options.integer("--buffers", "How many V4L2 buffers (default 4)", request_.buffers, 1, 32);
    options.choice("--via", {"v4l2", "libcamera", "hal"},
                   "Raw frames from the video node, or colour ones from libcamera or the HAL",
                   via_);
    options
        .add("--setting", "NAME=VALUE[@FRAME]",
             "With --via hal: a setting such as exposure_ms=10, from the start or from FRAME on",
             [this](const std::string& text) { settings_.push_back(parse_assignment(text)); })
        .repeats = true;
    options.flag("--jpeg", "With --via hal: also write each frame as JPEG", hal_.jpeg);
    options.flag("--dng", "Also write each frame as DNG", pictures_.dng);
    options.flag("--no-png", "Write no PNG", no_png_);
    machine_.declare(options);
  }

  int run() override {
    check_request();
    machine_.choose_board();
    const MachineOptions machine = machine_.machine_options();
    request_.port = camera_port(machine.board, camera_);
    pictures_.png = !no_png_;
    pictures_.calibration.kelvin = machine_.temperature.value_or(pictures_.calibration.kelvin);
    if (via_ == "hal" && std::exchange(pictures_.dng, false)) hal_.raw = pictures_.calibration;
    CaptureFolder folder(out_);
    const GuestOptions guest = machine_.guest_options(machine.board);
    require_use_of_changes(machine.board, guest);
    ChangeWatch changes(guest);
    int status = 0;
    try {
      status = capture(machine, guest, changes, folder);
    } catch (...) {
      keep_finished_frames(folder, changes.tested());
      throw;
    }
    if (folder.size() == 0) return status;
    folder.write_list(changes.tested(), controls_);
    folder.write_pictures(pictures_);
    summarise(folder);
    return status;
  }

 private:
  /// A further error must not hide the one that ended the capture.
  void keep_finished_frames(CaptureFolder& folder, const Provenance& tested) const {
    if (folder.size() == 0) return;
    try {
      folder.write_list(tested, controls_);
      log_info("kept {} of {} frames in {}", folder.size(), request_.frames, out_);
      folder.write_pictures(pictures_);
    } catch (const Error& error) {
      log_warning("{}", error.what());
    }
  }

  void check_request() {
    if (via_ != "hal" && (hal_.jpeg || !settings_.empty())) {
      throw bad_input("--setting and --jpeg need --via hal");
    }
    if (via_ == "hal" && (request_.fourcc != 0 || !request_.controls.empty())) {
      throw bad_input(
          "the HAL gives NV12 and sets the sensor itself, so --format and --control need --via "
          "v4l2; try --setting exposure_ms=10");
    }
    hal_.shots = plan_hal_shots(settings_, request_.frames);
    if (via_ == "libcamera" &&
        (pictures_.dng || request_.fourcc != 0 || !request_.controls.empty())) {
      throw bad_input(
          "libcamera chooses the format and controls itself, and gives no raw frames; "
          "--format, --control and --dng need --via v4l2");
    }
    for (const ControlSetting& control : request_.controls) {
      if (control.at_frame >= request_.frames) {
        throw bad_input("--control {}: frame {} is not among the {} captured", control.name,
                        control.at_frame, request_.frames);
      }
    }
    // The range of the exposure follows the frame's length.
    std::stable_partition(
        request_.controls.begin(), request_.controls.end(),
        [](const ControlSetting& control) { return control.name == "vertical_blanking"; });
  }

  int capture(const MachineOptions& machine, const GuestOptions& guest, ChangeWatch& changes,
              CaptureFolder& folder) {
    Session session(machine, guest);
    CheckReporter checks(session.devices(), machine_.waived_checks);
    session.while_waiting([&] { checks.show_new(); });
    session.boot();
    changes.look(session);

    const FrameHandler keep = [&](const CaptureFormat& format, const FrameInfo& info,
                                  std::span<const std::byte> bytes) {
      folder.add(format, info, bytes);
    };
    JobResult result;
    if (via_ == "libcamera") {
      result = capture_with_libcamera(session, camera_, request_, keep);
    } else if (via_ == "hal") {
      result = capture_with_hal(session, request_, hal_, folder);
    } else {
      // Each frame has its own time limit.
      const JobId job = session.start(request_, keep);
      while (!result.finished) {
        result = session.wait_for_frames(job, folder.size() + 1);
        controls_ = result.controls;
      }
    }
    if (result.failure && result.failure->bad_request)
      throw bad_input("{}", describe(*result.failure));
    const ExitStatus status = judge(result, session);
    checks.audit(session);
    return changes.conclude(session, checks.conclude(static_cast<int>(status)));
  }

  static ExitStatus judge(const JobResult& result, Session& session) {
    const auto damaged = std::count_if(result.frames.begin(), result.frames.end(),
                                       [](const FrameInfo& frame) { return frame.has_error(); });
    if (result.status == 0 && damaged == 0) return ExitStatus::success;
    const std::string cause = result.failure ? describe(*result.failure)
                              : damaged > 0
                                  ? fmt::format("the driver marked {} frames as damaged", damaged)
                                  : fmt::format("status {}\n{}", result.status, result.errors);
    log_error("the capture failed: {}\n{}", trim(cause), trim(session.kernel_trouble()));
    const bool starved = result.failure && result.failure->call == "wait for frame";
    return starved ? ExitStatus::timed_out : ExitStatus::scenario_failed;
  }

  void summarise(const CaptureFolder& folder) const {
    const uint32_t span = folder.frames().back().sequence - folder.frames().front().sequence + 1;
    if (span > folder.size() && via_ == "v4l2") {
      log_warning("the sequence skips {} of {} frames; --pace lockstep drops none",
                  span - folder.size(), span);
    }
    const CaptureFormat& format = folder.format();
    log_info("captured {} frame{} of {}x{} {}: {}", folder.size(), folder.size() == 1 ? "" : "s",
             format.width, format.height, fourcc_text(format.fourcc),
             (pictures_.png ? folder.file(0, "png") : folder.data_file(0)).string());
  }

  MachineArguments machine_;
  CaptureRequest request_;
  CaptureFolder::Pictures pictures_;
  std::vector<ControlState> controls_;
  std::vector<HalSettingChange> settings_;
  HalCaptureOptions hal_;
  std::string out_;
  std::string camera_;
  std::string via_ = "v4l2";
  bool no_png_ = false;
};

const Registration<CaptureCommand> capture_command("capture",
                                                   "Boot a guest and capture frames from a camera");

}  // namespace
}  // namespace ipuemu
