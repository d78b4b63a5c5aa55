#pragma once

#include <chrono>
#include <map>
#include <string>
#include <vector>

namespace ipuemu {

class DeviceServer;
class Session;

/// Shows the user each failed check as it happens, once for each device.
class CheckReporter {
 public:
  CheckReporter(DeviceServer& devices, std::vector<std::string> waived);
  /// Also shows what is left, so that findings explain a crash or a time-out.
  ~CheckReporter();

  /// For a machine that outlives its guests: a check that fails again after this long without
  /// failing is shown again.
  void repeat_after(std::chrono::seconds quiet) { quiet_ = quiet; }

  void show_new();
  /// At the end of a run: lets the guest settle, and checks what it has left on or mapped.
  /// Says why, if that cannot be done.
  void audit(Session& session);
  /// `status`, unless a check that is not waived has failed. Warns of faults that never fired.
  int conclude(int status);

 private:
  DeviceServer& devices_;
  std::vector<std::string> waived_;
  std::map<std::pair<std::string, std::string>, std::chrono::nanoseconds> last_failed_;
  std::chrono::nanoseconds quiet_ = std::chrono::nanoseconds::max();
  bool violated_ = false;
};

}  // namespace ipuemu
