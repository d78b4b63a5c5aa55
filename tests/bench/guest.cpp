#include "bench/guest.h"

#include "base/error.h"
#include "cache/modules/guest_kernel.h"
#include "camera/scene/stage.h"
#include "machine/server/device_server.h"

namespace ipuemu {

std::unique_ptr<Session> boot_default_board(Pace pace) {
  setenv("IPUEMU_ACCEL", "tcg", 0);
  const MachineOptions machine{
      .board = load_board("ptl"), .stage = std::make_shared<Stage>(), .pace = pace};
  GuestOptions guest;
  prepare_kernel({}, machine.board, guest);
  auto session = std::make_unique<Session>(machine, guest);
  session->set_time_limit(std::chrono::minutes(15));
  session->boot();
  return session;
}

JobResult checked(JobResult job) {
  if (job.failure) throw failure("{}", describe(*job.failure));
  if (job.status != 0) throw failure("a command in the guest failed: {}{}", job.output, job.errors);
  return job;
}

}  // namespace ipuemu
