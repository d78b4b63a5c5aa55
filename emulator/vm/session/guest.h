#pragma once

#include <map>

#include "base/error.h"
#include "vm/qemu/virtual_machine.h"
#include "vm/session/job.h"
#include "vm/session/kernel_watch.h"

namespace ipuemu {

/// A running guest: it carries its jobs' messages, and notices when it crashes, hangs or ends.
class Guest {
 public:
  /// `periodic` runs between messages, and may throw.
  Guest(const BootKit& kit, const GuestOptions& options, const Arguments& devices,
        const Path& directory, std::function<void()> periodic);

  const GuestRam& ram() const { return machine_.ram(); }
  KernelWatch& kernel() { return kernel_; }
  bool is_alive() const { return ready_ && !death_; }

  JobId start(protocol::Kind kind, std::string request, std::unique_ptr<Job> job);
  void send(JobId job, protocol::Kind kind, std::string payload = {});
  JobResult& result(JobId job) { return jobs_.at(job)->result; }
  /// Keeps later messages back until the job ends. A suspending guest would lose them.
  void hold_messages_for(JobId job) { held_for_ = job; }

  /// `activity` completes "timed out while ...".
  void wait_until(const std::function<bool()>& done, std::optional<Duration> limit,
                  const std::string& activity);
  void wait_for_agent(std::optional<Duration> limit);
  /// After the agent has been asked to reboot, or to power off.
  void wait_for_reboot(JobId request, std::optional<Duration> limit);
  void wait_for_power_off(JobId request, std::optional<Duration> limit);

 private:
  enum class Expecting { nothing, reboot, power_off };

  /// Handles whatever happens next. False if nothing did before `deadline`.
  bool pump(Clock::time_point deadline);
  void read_console();
  void read_agent();
  void flush();
  void dispatch(const protocol::Message& message);
  Job::Reply replier(JobId job);

  void check_health();
  [[noreturn]] void die(ExitStatus status, const std::string& message);
  [[noreturn]] void report_crash();
  [[noreturn]] void report_time_out(const std::string& heading);
  void collect_panic();
  std::string symbolised(const std::string& report) const;

  VirtualMachine machine_;
  std::function<std::string(const std::string&)> symbolise_;
  std::function<void()> periodic_;
  KernelWatch kernel_;

  std::map<JobId, std::unique_ptr<Job>> jobs_;
  std::string received_;
  std::string outgoing_;
  std::string held_;
  std::optional<JobId> held_for_;

  bool ready_ = false;
  bool qemu_ended_ = false;
  bool reset_itself_ = false;
  Expecting expecting_ = Expecting::nothing;
  std::optional<Error> death_;
};

}  // namespace ipuemu
