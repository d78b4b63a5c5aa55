#include "vm/session/check_reporter.h"

#include <algorithm>
#include <utility>

#include "base/error.h"
#include "base/log.h"
#include "base/text.h"
#include "machine/hardware/fault_spec.h"
#include "machine/server/device_server.h"
#include "vm/session/session.h"

namespace ipuemu {

CheckReporter::CheckReporter(DeviceServer& devices, std::vector<std::string> waived)
    : devices_(devices), waived_(std::move(waived)) {}

CheckReporter::~CheckReporter() {
  if (!devices_.failure()) show_new();
}

void CheckReporter::show_new() {
  if (!devices_.has_findings()) return;
  for (const Finding& finding : devices_.take_findings()) {
    const auto [last, is_new] = last_failed_.try_emplace({finding.check, finding.device});
    const SimTime pause = finding.time - std::exchange(last->second, finding.time);
    if (!is_new && pause < quiet_) continue;
    if (std::count(waived_.begin(), waived_.end(), finding.check) != 0) {
      log_info("check {} failed, and is waived", finding.check);
    } else {
      log_error("{}", trim(describe(finding)));
      violated_ = true;
    }
  }
}

void CheckReporter::audit(Session& session) {
  if (const auto obstacle = session.release_hardware()) {
    if (obstacle->error != EPERM)
      throw failure("cannot run the idle checks: {}", describe(*obstacle));
    return log_warning("the idle checks were skipped, because {}", obstacle->detail);
  }
  if (const auto busy = session.settle())
    log_warning("the hardware did not become idle: {}", describe(*busy));
  devices_.audit_idle();
}

int CheckReporter::conclude(int status) {
  show_new();
  for (const FaultStatus& fault : devices_.fault_status()) {
    if (fault.fired == 0) {
      log_warning("the fault {} never fired, in {} chances", to_string(fault.spec), fault.chances);
    }
  }
  return violated_ ? static_cast<int>(ExitStatus::check_violated) : status;
}

}  // namespace ipuemu
