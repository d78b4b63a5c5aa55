// The runner's steps that use the camera HAL.

#include "testing/scenario/hal_judge.h"
#include "testing/scenario/runner.h"
#include "vm/capture/hal_link.h"

namespace ipuemu {
namespace {

Problems judge_hal_call(const HalLink::Outcome& outcome, const Expectation& expect) {
  Problems problems = judge_errno(outcome.refusal, expect);
  for (const std::string& violation : outcome.violations) {
    problems.push_back({ProblemKind::expectation, violation});
  }
  return problems;
}

}  // namespace

HalLink& Runner::hal() {
  if (!hal_) {
    hal_ = std::make_shared<HalLink>(session_);
    hal_reproducible_ = machine_.pace == Pace::lockstep;
  }
  return *hal_;
}

Problems Runner::perform(const action::Configure& action, Context& step) {
  return judge_hal_call(hal().configure(camera_port(machine_.board, action.camera), action.streams),
                        step.expect);
}

Problems Runner::perform(const action::Request& action, Context& step) {
  std::vector<HalBatch> batches;
  for (const std::string& camera : action.cameras) {
    batches.push_back(action.batch);
    batches.back().port = camera_port(machine_.board, camera);
  }
  HalJudge judge(step.expect, marks_);
  const size_t failed_before = hal().device_errors().size();
  HalLink::Outcome outcome =
      hal().run(batches, [&](HalFrame frame) { judge.add(std::move(frame)); });
  Problems problems = judge_hal_call(outcome, step.expect);
  if (outcome.refusal && !step.expect.wants_failure()) return problems;

  std::vector<std::string> device_errors = hal().device_errors();
  device_errors.resize(device_errors.size() - failed_before);
  const HalBatch& batch = action.batch;
  const size_t asked =
      batch.flush_after != 0 ? judge.frames().size() : batches.size() * batch.frames;
  for (const std::string& miss : judge.judge(asked, device_errors, *machine_.stage)) {
    problems.push_back({ProblemKind::expectation, miss});
  }
  // With two or three requests in flight, timing decides whether the HAL sees the next one coming.
  const bool races = batch.in_flight > 1 && batch.in_flight < hal::max_in_flight;
  hal_reproducible_ = hal_reproducible_ && !timed_faults_ && !races && batch.flush_after == 0 &&
                      !judge.saw_errors();
  step.result.frames = step.mark.frames = judge.frames();
  step.result.reproducible = hal_reproducible_;
  step.result.picture_uri = judge.thumbnail();
  if (step.marked) step.mark.hal_frame = judge.last_frame();
  return problems;
}

Problems Runner::perform(const action::Close& /*action*/, Context& step) {
  if (!hal_) return {};
  return judge_hal_call(std::exchange(hal_, nullptr)->close(), step.expect);
}

}  // namespace ipuemu
