#include "guest/camera_guest.h"

#include "base/numbers.h"
#include "cache/boot/driver_profile.h"
#include "cache/modules/guest_kernel.h"

namespace ipuemu {

void CameraGuest::boot(const Board& board, Pace pace) {
  GuestOptions guest;
  prepare_kernel({}, board, guest);
  session.emplace(MachineOptions{.board = board, .stage = stage, .pace = pace}, guest);
  session->boot();
}

std::string CameraGuest::shell(const std::string& script) {
  const JobResult job = session->run(shell_command(script));
  if (job.status != 0) throw std::runtime_error(script + " failed: " + job.errors);
  return job.output;
}

JobResult CameraGuest::capture(const CaptureRequest& request,
                               const std::function<void(const FrameView&)>& on_frame) {
  JobResult job = session->capture(request, [&](const CaptureFormat& format, const FrameInfo& info,
                                                std::span<const std::byte> bytes) {
    EXPECT_FALSE(info.has_error());
    if (!on_frame) return;
    on_frame({format.width,
              format.height,
              format.stride,
              fourcc_text(format.fourcc),
              {reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size()}});
  });
  if (job.failure) throw std::runtime_error(describe(*job.failure) + session->kernel_trouble());
  return job;
}

void CameraGuest::expect_clean_run() {
  using testing::ContainsRegex;
  if (const auto busy = session->settle()) ADD_FAILURE() << describe(*busy);
  session->devices().audit_idle();
  for (const Finding& finding : session->devices().take_findings()) {
    ADD_FAILURE() << describe(finding);
  }
  const testing::Matcher<std::string> complaint =
      ContainsRegex("ipu|isys|ov[0-9]|i2c|int3472|pinctrl|lpss|dw9714|at24|ACPI.*(Err|Warn)");
  const std::vector<Pattern> harmless = load_profile("ipu7-staging").harmless_lines;
  for (const KernelLine& line : session->kernel_log()) {
    if (line.level > KernelLevel::warning || is_harmless(line) || any_found_in(harmless, line.text))
      continue;
    EXPECT_FALSE(complaint.Matches(line.text)) << line.text;
  }
}

}  // namespace ipuemu
