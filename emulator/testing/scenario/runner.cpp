#include "testing/scenario/runner.h"

#include <algorithm>
#include <cstring>

#include "agent/protocol.h"
#include "base/printable.h"
#include "base/text.h"
#include "cache/boot/module_info.h"
#include "image/scene/scene_file.h"
#include "machine/board/platform.h"
#include "testing/scenario/timeline.h"

namespace ipuemu {
namespace {

constexpr Duration least_boot_timeout = 120s;

void append(Problems& problems, const Problems& more) {
  problems.insert(problems.end(), more.begin(), more.end());
}

double seconds_since(Clock::time_point start) { return seconds(Clock::now() - start); }

/// A fault that lands on the same event however fast the host is.
bool is_untimed(const FaultSpec& fault) { return !fault.after; }

/// Of an oops, or of what the session asks of a guest that hangs.
bool begins_report(const KernelLine& line) {
  return begins_crash(line) || any_found_in({{"NMI received"}, {"sysrq: "}}, line.text);
}

/// Steps change the stage, and a sweep needs it as it was for each new guest.
MachineOptions with_own_stage(MachineOptions machine) {
  machine.stage =
      machine.stage ? std::make_shared<Stage>(*machine.stage) : std::make_shared<Stage>();
  return machine;
}

bool may_change_drivers(const Step& step) {
  return step.as<action::Boot>() || step.as<action::Reboot>() || step.as<action::Load>() ||
         step.as<action::Reload>() || step.as<action::Bind>() || step.as<action::Run>();
}

/// The error behind a shell's "write error: Device or resource busy".
int errno_in(const std::string& message) {
  for (int number = 1; number <= EHWPOISON; ++number) {
    if (trim(message).ends_with(std::strerror(number))) return number;
  }
  return EIO;
}

}  // namespace

Runner::Runner(const Scenario& scenario, const Testbed& testbed)
    : machine_(with_own_stage(testbed.machine)),
      allowed_(scenario.allowed),
      waived_checks_(testbed.waived_checks),
      guest_(testbed.guest),
      profile_(guest_.profile ? *guest_.profile : DriverProfile{}),
      keeps_profile_(testbed.keeps_profile),
      step_timeout_(scenario.step_timeout),
      session_(machine_, testbed.guest),
      timed_faults_(!std::ranges::all_of(machine_.faults, is_untimed)) {
  allowed_.checks.insert(allowed_.checks.end(), testbed.waived_checks.begin(),
                         testbed.waived_checks.end());
}

Problems Runner::execute(const Step& step, ScenarioResult& result) {
  const Clock::time_point start = Clock::now();
  StepResult& record = result.steps.emplace_back();
  record.number = step.number;
  record.label = step.label;
  record.begin = devices().now();
  devices().mark("scenario", "step", fmt::format("{}: {}", step.number, first_line(step.label)));

  Context context{step.expect, record};
  context.marked = !step.mark.empty();
  const bool in_guest = !is_on_host(step.action);
  const bool boots = step.as<action::Boot>() || step.as<action::Reboot>();
  session_.set_time_limit(boots ? std::max(step_timeout_, least_boot_timeout) : step_timeout_);
  needless_steps_ = 0;
  Problems own;
  std::optional<GuestFailure> unsettled;
  try {
    own = std::visit([&](const auto& action) { return perform(action, context); }, step.action);
    if (may_change_drivers(step)) survey_guest();
    if (in_guest && background_.empty() && !hal_ && !step.as<action::Gauge>()) {
      unsettled = session_.settle();
      devices().audit_idle();
    }
    if (in_guest) log_ = &session_.kernel_log();
  } catch (const Error& error) {
    own = {problem_from(error)};
    give_up_on_guest();
  }
  record.end = devices().now();

  // What a fault brings about a moment after its `inject` belongs to the next step, in every run.
  Problems problems = in_guest || !alive_ ? judge_aftermath(context, unsettled) : Problems{};
  if (alive_) {
    context.mark.probes = devices().read_probes();
    append(problems, judge_probes(context.mark.probes, step.expect, marks_));
  }
  append(problems, own);
  // A check knows the cause; a crash or a complaint is nearer to it than a missing frame.
  std::ranges::stable_sort(problems, {}, [](const Problem& problem) {
    if (problem.kind == ProblemKind::check) return 0;
    if (problem.kind == ProblemKind::expectation) return 3;
    return problem.kind == ProblemKind::log ? 2 : 1;
  });
  for (Problem& problem : problems) {
    problem.step = step.number;
    if (problem.kind == ProblemKind::warning && guest_.symbolise)
      problem.text = trim(guest_.symbolise(problem.text));
  }
  if (context.marked) marks_[step.mark] = context.mark;
  record.seconds = seconds_since(start);
  return problems;
}

void Runner::give_up_on_guest() {
  alive_ = false;
  session_.set_time_limit(1s);
  try {
    log_ = &session_.kernel_log();
  } catch (const Error& error) {
    note(fmt::format("the kernel's log may be incomplete: {}", first_line(error.what())));
  }
}

void Runner::note(const std::string& text) {
  if (std::ranges::count(notes_, text) == 0) notes_.push_back(text);
}

Problems Runner::judge_aftermath(Context& step, const std::optional<GuestFailure>& unsettled) {
  if (log_->size() >= most_kernel_lines) {
    note(fmt::format("only the first {} lines of the kernel's log were judged", most_kernel_lines));
  }
  std::span<const KernelLine> lines = std::span(*log_).subspan(log_lines_seen_);
  log_lines_seen_ += lines.size();
  step.result.kernel_log = split(format_kernel_lines({lines.begin(), lines.end()}), '\n');
  // No line is from the future, which corrects what a slow host added to the first estimate.
  if (!lines.empty())
    guest_clock_start_ = std::min(guest_clock_start_, step.result.end - lines.back().time);
  for (const KernelLine& line : lines) {
    if (guest_clock_start_ + line.time < step.result.begin - 1s) continue;
    log_events_.push_back(
        {std::clamp(guest_clock_start_ + line.time, step.result.begin, step.result.end), "driver",
         line.text, line.level <= KernelLevel::error});
  }

  // A dead guest can meet no expectation, and its report is a problem already.
  Expectation expect = step.expect;
  if (!alive_) {
    lines = {lines.begin(), std::ranges::find_if(lines, begins_report)};
    expect.allowed.checks.insert(expect.allowed.checks.end(), expect.checks.begin(),
                                 expect.checks.end());
    expect.checks.clear();
  }
  const std::vector<Finding> findings = devices().take_findings();
  for (const Finding& finding : findings) {
    if (std::ranges::count(waived_checks_, finding.check) == 0) continue;
    note(fmt::format("check {} failed, and is waived", finding.check));
  }
  Problems problems = judge_findings(findings, expect, allowed_);
  append(problems, log_judge_.unexpected(lines, expect, allowed_, profile_.harmless_lines));
  if (!alive_) return problems;

  if (unsettled && unsettled->error != EBUSY) {
    problems.push_back({ProblemKind::emulator,
                        "the guest's devices could not be settled: " + describe(*unsettled)});
  } else if (unsettled && findings.empty()) {
    problems.push_back({ProblemKind::expectation,
                        "a camera device stays active with no client: " + unsettled->detail +
                            "\n  Look for a runtime PM reference that is taken and never put."});
  }
  append(problems, judge_log(lines, expect));
  return problems;
}

void Runner::record(ScenarioResult& result) {
  result.tested = guest_.tested;
  result.notes = notes_;
  result.timeline = make_timeline(devices().timeline(), log_events_, result.steps, machine_.board);
  result.coverage = devices().register_coverage();
}

std::vector<std::string> Runner::busy_cameras() const {
  std::vector<std::string> names;
  names.reserve(background_.size());
  for (const auto& [name, stream] : background_) names.push_back(name);
  return names;
}

void Runner::align_clocks() {
  constexpr std::string_view marker = "ipuemu: the scenario begins";
  session_.run(shell_command(fmt::format("echo '<6>{}' >/dev/kmsg", marker)));
  const SimTime now = devices().now();
  for (const KernelLine& line : session_.kernel_log()) {
    if (line.text == marker) guest_clock_start_ = now - line.time;
  }
}

void Runner::survey_guest() {
  survey_ = session_.survey();
  note_states(guest_.tested, survey_);
  const std::string& bound = survey_.ipu_module;
  if (keeps_profile_ || bound.empty() || std::ranges::count(profile_.modules, bound) != 0) return;
  const auto file = std::ranges::find(guest_.modules, bound, module_name);
  profile_ = profile_for(bound, file != guest_.modules.end() ? *file : Path(),
                         platform_of(machine_.board).generation);
  guest_.tested.profiles = {profile_.name};
}

std::string Runner::entity_variables() const {
  const auto stem = [&](const Pattern& pattern) {
    for (const std::string& name : survey_.entities) {
      if (!pattern.text.empty() && pattern.found_in(name)) return name.substr(0, name.rfind(' '));
    }
    return std::string();
  };
  return fmt::format("export IPU_RECEIVER={} IPU_CAPTURE={}; ",
                     shell_quote(stem(profile_.receiver_name)),
                     shell_quote(stem(profile_.capture_name)));
}

Problems Runner::perform(const action::Nothing& /*action*/, Context& /*step*/) { return {}; }

Problems Runner::perform(const action::Boot& /*action*/, Context& /*step*/) {
  session_.boot();
  align_clocks();
  return {};
}

Problems Runner::perform(const action::Reboot& /*action*/, Context& /*step*/) {
  background_.clear();
  hal_.reset();
  session_.reboot();
  align_clocks();
  return {};
}

Problems Runner::perform(const action::Suspend& /*action*/, Context& step) {
  return judge_errno(session_.suspend(), step.expect);
}

Problems Runner::perform(const action::Unload& /*action*/, Context& step) {
  return judge_errno(session_.unload_drivers(), step.expect);
}

Problems Runner::perform(const action::Load& /*action*/, Context& step) {
  return judge_errno(session_.load_drivers(), step.expect);
}

Problems Runner::perform(const action::Reload& /*action*/, Context& step) {
  const std::optional<GuestFailure> refusal = session_.unload_drivers();
  return judge_errno(refusal ? refusal : session_.load_drivers(), step.expect);
}

Problems Runner::perform(const action::FunctionReset& /*action*/, Context& step) {
  const JobResult result =
      session_.run(shell_command(fmt::format("echo 1 >{}/reset", protocol::ipu_in_sysfs)));
  if (result.status == 0) return judge_errno(std::nullopt, step.expect);
  return judge_errno(GuestFailure{"reset", errno_in(result.errors)}, step.expect);
}

Problems Runner::perform(const action::Unbind& action, Context& step) {
  return judge_errno(session_.unbind(action.device), step.expect);
}

Problems Runner::perform(const action::Bind& action, Context& step) {
  return judge_errno(session_.bind(action.device), step.expect);
}

Problems Runner::perform(const action::Run& action, Context& step) {
  return judge_command(session_.run(shell_command(entity_variables() + action.script)),
                       step.expect);
}

std::string Runner::camera_name(const std::string& name) const {
  const std::vector<Camera>& cameras = machine_.board.cameras;
  return name.empty() && !cameras.empty() ? cameras.front().name : name;
}

Runner::Stream Runner::begin_stream(const action::Capture& capture) {
  Stream stream;
  stream.request = capture.request;
  stream.request.port = camera_port(machine_.board, capture.camera);
  stream.frames = std::make_shared<FrameJudge>(stream.request, machine_.pace);
  stream.reproducible =
      machine_.pace == Pace::lockstep && !timed_faults_ && stream.request.frames > 0;
  // Steps alone change the stage, and none does while a handler runs.
  stream.job = session_.start(
      stream.request,
      [frames = stream.frames, stage = machine_.stage](
          const CaptureFormat& format, const FrameInfo& info, std::span<const std::byte> bytes) {
        frames->add(format, info, bytes, *stage);
      });
  return stream;
}

Problems Runner::end_stream(const Stream& stream, Context& step) {
  const std::optional<GuestFailure> failure = session_.wait(stream.job).failure;
  Problems problems = judge_errno(failure, step.expect);
  for (const std::string& miss : stream.frames->judge(step.expect, marks_, !failure)) {
    problems.push_back({ProblemKind::expectation, miss});
  }
  step.result.frames = stream.frames->frames();
  step.result.reproducible = stream.reproducible;
  step.result.picture_uri = stream.frames->thumbnail();
  step.mark.frames = step.result.frames;
  if (step.marked) step.mark.statistics = stream.frames->statistics();
  return problems;
}

Problems Runner::perform(const action::Capture& action, Context& step) {
  return end_stream(begin_stream(action), step);
}

Problems Runner::perform(const action::Start& action, Context& step) {
  const Stream stream = begin_stream(action);
  const JobResult so_far = session_.wait_for_frames(stream.job, 1);
  // A failure after the first frame is for the `finish` step to judge, however soon it comes.
  const bool started = !so_far.frames.empty();
  if (started) background_[camera_name(action.camera)] = stream;
  return judge_errno(started ? std::nullopt : so_far.failure, step.expect);
}

Problems Runner::perform(const action::Finish& action, Context& step) {
  const auto entry = background_.extract(camera_name(action.camera));
  if (!entry) return {{ProblemKind::expectation, "the background capture never started"}};
  if (entry.mapped().request.frames == 0) session_.stop(entry.mapped().job);
  return end_stream(entry.mapped(), step);
}

Problems Runner::perform(const action::Kill& /*action*/, Context& /*step*/) {
  const std::map<std::string, Stream> victims = std::exchange(background_, {});
  for (const auto& [name, stream] : victims) session_.kill(stream.job);
  for (const auto& [name, stream] : victims) session_.wait(stream.job);
  return {};
}

Problems Runner::perform(const action::Wait& action, Context& /*step*/) {
  session_.sleep(action.time);
  for (const auto& [name, stream] : background_) {
    session_.wait_for_frames(stream.job, stream.frames->frames().size() + action.frames);
  }
  return {};
}

void Runner::disturb_streams() {
  for (auto& [name, stream] : background_) stream.reproducible = false;
}

Problems Runner::perform(const action::Inject& action, Context& /*step*/) {
  disturb_streams();
  timed_faults_ = timed_faults_ || !is_untimed(action.fault);
  devices().inject(action.fault);
  return {};
}

Problems Runner::perform(const action::Clear& action, Context& /*step*/) {
  disturb_streams();
  devices().clear_faults(action.fault);
  return {};
}

Problems Runner::perform(const action::SetScene& action, Context& /*step*/) {
  disturb_streams();
  Stage stage = *machine_.stage;
  if (!action.scene.empty()) stage.scene = load_scene(action.scene);
  stage.light.brightness = action.brightness.value_or(stage.light.brightness);
  stage.light.kelvin = action.temperature.value_or(stage.light.kelvin);
  stage.light.mains_hz = action.flicker.value_or(stage.light.mains_hz);
  stage.distance = action.distance.value_or(stage.distance);
  devices().run([&] { *machine_.stage = stage; });
  return {};
}

Problems Runner::perform(const action::Gauge& action, Context& /*step*/) {
  std::vector<ProbeReading> readings = devices().read_probes();
  if (const std::string name(vmalloc_counter); action.tolerances.contains(name)) {
    const JobResult sum = session_.run(shell_command(
        "awk '!/unpurged/ { sum += $2 } END { print int(sum / 1024) }' /proc/vmallocinfo"));
    if (const auto kib = number_in<int64_t>(trim(sum.output))) readings.push_back({name, "", *kib});
  }
  GrowthJudge& loop = loops_[action.loop];
  if (action.is_first) loop = GrowthJudge(action.tolerances);
  loop.add(readings);
  const Problems leaks = loop.leaks();
  if (leaks.empty()) needless_steps_ = action.steps_left;
  return action.steps_left == 0 ? leaks : Problems{};
}

}  // namespace ipuemu
