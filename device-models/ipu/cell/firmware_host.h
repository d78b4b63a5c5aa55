#pragma once

#include <ipufw.h>

#include <algorithm>
#include <deque>
#include <map>
#include <span>

#include "core/mmio.h"

namespace ipuemu {

/// Runs a firmware: the emulator's side of the firmware API.
class FirmwareHost : public Block {
 public:
  struct Wiring {
    std::function<bool(Iova, std::span<std::byte>)> read_memory;
    std::function<bool(Iova, std::span<const std::byte>)> write_memory;
    std::function<void()> interrupt_driver;
    std::function<void(IpufwHalt)> halted;
  };

  FirmwareHost(const BlockName& name, Simulation& simulation, const IpufwFirmware& firmware,
               MmioTarget& registers, Wiring wiring);
  ~FirmwareHost() override;

  void start();
  /// Reaches the firmware a moment later, if it runs.
  void interrupt(IpufwInterrupt source);
  bool running() const { return running_; }

 private:
  struct Calls;

  void on_reset() override { stop(); }
  void stop();
  void deliver();
  void halt(IpufwHalt how);
  void panic(IpufwPanic cause, std::string_view text);
  void starve();
  bool is_isys() const { return firmware_.subsystem == ipufw_subsystem_isys; }
  void expire(unsigned timer);
  void spend_cycles(uint32_t cycles);
  /// How long the cycles that the firmware has spent keep it busy yet.
  SimTime busy_for() const { return std::max(busy_until_ - now(), SimTime::zero()); }
  template <class Handler>
  void call(Handler handler);

  const IpufwFirmware& firmware_;
  MmioInitiator registers_;
  Wiring wiring_;
  IpufwHost api_{};
  bool running_ = false;
  std::optional<void*> state_;
  bool in_handler_ = false;
  uint32_t pending_interrupts_ = 0;
  uint32_t pending_timers_ = 0;  ///< Those that expired while the firmware was busy.
  SimTime busy_until_{};
  SimTime watchdog_period_{};
  Timer delivery_timer_{*this, [this] { deliver(); }};
  Timer driver_interrupt_timer_{*this, [this] { wiring_.interrupt_driver(); }};
  Timer watchdog_timer_{*this, [this] { starve(); }};
  std::deque<Timer> firmware_timers_;
  std::map<std::string, TraceEvent, std::less<>> events_;
  std::map<std::string, Check, std::less<>> checks_;
  std::map<std::string, FaultPoint, std::less<>> faults_;

  TraceEvent log_event_{*this, "firmware.log", EventKind::normal, "A firmware wrote to its log"};
  Check crashed_{*this, "firmware.crashed", Basis::required, "A firmware must not crash or panic"};
  Check watchdog_{*this, "firmware.watchdog", Basis::assumed,
                  "A firmware's handlers return, and it feeds a watchdog that it has started"};
};

}  // namespace ipuemu
