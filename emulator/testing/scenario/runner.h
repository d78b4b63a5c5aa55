#pragma once

#include "machine/server/device_server.h"
#include "testing/scenario/judge.h"
#include "vm/session/session.h"
#include "vm/session/survey.h"

namespace ipuemu {

class HalLink;

/// A scenario's machine after the command line has had its say.
struct Testbed {
  MachineOptions machine;
  GuestOptions guest;
  std::vector<std::string> waived_checks;
  bool keeps_profile = false;  ///< The user chose it, so it holds whichever driver binds.
};

/// Performs steps in one guest, and judges each by itself.
class Runner {
 public:
  Runner(const Scenario& scenario, const Testbed& testbed);

  /// Adds the step to `result` and returns what went wrong in it, the likeliest cause first.
  Problems execute(const Step& step, ScenarioResult& result);
  /// Adds what was tested, the notes, the timeline and the register coverage.
  void record(ScenarioResult& result);

  /// False after an oops, a hang or a failure of the emulator.
  bool alive() const { return alive_; }
  /// The cameras that have a background capture.
  std::vector<std::string> busy_cameras() const;
  /// Of the driver that holds the IPU, or else of the one that was expected to.
  const DriverProfile& profile() const { return profile_; }
  bool ipu_is_bound() const { return !survey_.ipu_module.empty(); }
  /// How many of the next steps the last one has made needless.
  size_t needless_steps() const { return needless_steps_; }
  bool uses_hal() const { return hal_ != nullptr; }
  DeviceServer& devices() { return session_.devices(); }

 private:
  /// A step while it runs.
  struct Context {
    const Expectation& expect;
    StepResult& result;
    Mark mark{};
    bool marked = false;
  };
  struct Stream {
    JobId job{};
    CaptureRequest request;
    std::shared_ptr<FrameJudge> frames;
    bool reproducible = false;
  };

  Problems perform(const action::Nothing& action, Context& step);
  Problems perform(const action::Boot& action, Context& step);
  Problems perform(const action::Reboot& action, Context& step);
  Problems perform(const action::Suspend& action, Context& step);
  Problems perform(const action::Unload& action, Context& step);
  Problems perform(const action::Load& action, Context& step);
  Problems perform(const action::Reload& action, Context& step);
  Problems perform(const action::FunctionReset& action, Context& step);
  Problems perform(const action::Unbind& action, Context& step);
  Problems perform(const action::Bind& action, Context& step);
  Problems perform(const action::Capture& action, Context& step);
  Problems perform(const action::Start& action, Context& step);
  Problems perform(const action::Finish& action, Context& step);
  Problems perform(const action::Kill& action, Context& step);
  Problems perform(const action::Wait& action, Context& step);
  Problems perform(const action::Run& action, Context& step);
  Problems perform(const action::Inject& action, Context& step);
  Problems perform(const action::Clear& action, Context& step);
  Problems perform(const action::SetScene& action, Context& step);
  Problems perform(const action::Configure& action, Context& step);
  Problems perform(const action::Request& action, Context& step);
  Problems perform(const action::Close& action, Context& step);
  Problems perform(const action::Gauge& action, Context& step);

  HalLink& hal();
  Stream begin_stream(const action::Capture& capture);
  Problems end_stream(const Stream& stream, Context& step);
  std::string camera_name(const std::string& name) const;
  /// Something changed at a moment that the host's timing chose.
  void disturb_streams();
  void align_clocks();
  void survey_guest();
  std::string entity_variables() const;
  void give_up_on_guest();
  Problems judge_aftermath(Context& step, const std::optional<GuestFailure>& unsettled);
  void note(const std::string& text);

  MachineOptions machine_;
  Allowance allowed_;
  std::vector<std::string> waived_checks_;
  std::vector<std::string> notes_;
  GuestOptions guest_;
  DriverProfile profile_;
  bool keeps_profile_;
  GuestSurvey survey_;
  Duration step_timeout_;
  Session session_;
  bool alive_ = true;
  bool timed_faults_ = false;
  std::map<std::string, Stream> background_;
  std::shared_ptr<HalLink> hal_;
  bool hal_reproducible_ = false;
  Marks marks_;
  std::map<std::string, GrowthJudge> loops_;
  size_t needless_steps_ = 0;
  LogJudge log_judge_;
  const std::vector<KernelLine>* log_ = &session_.kernel_log();
  size_t log_lines_seen_ = 0;
  SimTime guest_clock_start_{};
  std::vector<TimelineEvent> log_events_;
};

}  // namespace ipuemu
