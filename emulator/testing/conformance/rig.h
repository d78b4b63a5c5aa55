#pragma once

#include <fmt/core.h>

#include <optional>

#include "machine/hardware/machine.h"
#include "testing/conformance/suite.h"
#include "testing/conformance/test_driver.h"

namespace ipuemu {

/// What a case of the conformance suite works with: an IPU7 with the firmware, and a driver.
class Rig {
 public:
  /// Ends a case.
  struct Failure {
    std::string text;
  };

  /// The stock driver's, for a boot, a shutdown and a command.
  static constexpr SimTime time_limit = 2s;

  Rig(const ConformanceCase& test, const FirmwareLibrary& library);

  Simulation& simulation() { return machine.simulation(); }

  /// Say what the firmware did; then, on a second line, what the driver needs.
  template <class... Args>
  void require(bool holds, fmt::format_string<Args...> format, Args&&... args) {
    look_at_findings();
    if (!holds) throw Failure{fmt::format(format, std::forward<Args>(args)...)};
  }
  /// Runs until `done`, and says whether that came within the time limit.
  bool wait_until(const std::function<bool()>& done);
  void run_for(SimTime time);
  /// Ends the case if a check has failed for which the firmware is to blame.
  void look_at_findings();

  /// After the driver has set RUN.
  void await_ready(const SyscomDriver& syscom);
  /// The state in which a boot ends.
  uint32_t await_boot(const SyscomDriver& syscom);
  void shut_down(SyscomDriver& syscom);

  Machine machine;
  TestDriver driver;
  bool secure;
  /// The case breaks the driver's side of the contract on purpose, so its checks may fail.
  bool driver_errs = false;
};

}  // namespace ipuemu
