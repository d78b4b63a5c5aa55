#pragma once

#include <vector>

#include "runtime/syscom.h"

namespace ipuemu::firmware {

/// What every firmware is built on: its timers, a state that the driver reads, the memory that the
/// driver hands over, and the ways to fail.
class Lifecycle {
 public:
  /// Each firmware has its own, so that a fault names the one that it strikes.
  struct Faults {
    const Fault& boot_failure;
    const Fault& boot_hang;
    const Fault& shutdown_hang;
    const Fault& crash;
    const Fault& hang;
  };

  virtual ~Lifecycle() = default;

  void timer(Timer timer);
  /// The memory of the configuration and the queues.
  const std::vector<Extent>& memory() const { return memory_; }

  /// Lets the faults that stop a running firmware fire. True if it has halted.
  bool halted_by_fault();
  bool halted() const { return halted_; }

 protected:
  /// `inactive` is the state that a shutdown ends in.
  Lifecycle(Host host, uint32_t state_register, BootState inactive, const Faults& faults);
  static Faults isys_faults();

  virtual void boot() = 0;
  /// At Timer::reply.
  virtual void resume_replies() = 0;
  virtual std::span<InputQueue> input_queues() = 0;

  /// Only for a driver that must ring for each command.
  void watch_doorbell();
  /// Once the work has stopped: becomes inactive and halts, a little later.
  void finish_shutdown();
  void crash(BootState state);

  BootState state() const { return state_; }
  /// `name` is for the trace.
  void set_state(BootState state, const char* name = nullptr);
  void report_handshake(const std::string& text) const;

  // Where these say that something is wrong, the firmware has halted.
  bool fails_to_boot();
  bool hangs_at_shutdown();
  bool claim(Extent extent, const std::string& what);
  bool claim_queue(const QueueConfig& queue, size_t least_token_size, const std::string& name);
  /// Always false.
  template <class... Args>
  bool refuse(BootState state, fmt::format_string<Args...> format, Args&&... args) {
    report_refusal(state, fmt::format(format, std::forward<Args>(args)...));
    return false;
  }

  Host host_;

 private:
  bool starts_uninitialised();
  void halt(IpufwHalt how);
  void report_refusal(BootState state, const std::string& why);

  uint32_t state_register_;
  BootState inactive_;
  Faults faults_;
  std::vector<Extent> memory_;
  BootState state_ = BootState::uninitialised;
  bool halted_ = false;
};

}  // namespace ipuemu::firmware
