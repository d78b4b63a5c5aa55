#include "vm/session/change_watch.h"

#include <algorithm>

#include "base/log.h"
#include "base/text.h"
#include "machine/server/device_server.h"
#include "vm/session/session.h"

namespace ipuemu {

ChangeWatch::ChangeWatch(const GuestOptions& guest)
    : tested_(guest.tested), cannot_bind_(guest.bare || guest.hide_firmware) {}

void ChangeWatch::look(Session& session) { note_states(tested_, session.survey()); }

std::string ChangeWatch::complaint(Session& session) {
  if (why_untested(tested_, cannot_bind_).empty()) return {};
  look(session);
  const auto has_fired = [](const FaultStatus& fault) { return fault.fired > 0; };
  return why_untested(
      tested_, cannot_bind_ || std::ranges::any_of(session.devices().fault_status(), has_fired));
}

int ChangeWatch::conclude(Session& session, int status) {
  const std::string cause = status == 0 ? complaint(session) : "";
  if (cause.empty()) return status;
  log_error("{}", trim(cause + "\n" + session.kernel_trouble()));
  return static_cast<int>(ExitStatus::infrastructure);
}

}  // namespace ipuemu
