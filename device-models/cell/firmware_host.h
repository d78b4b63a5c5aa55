#pragma once

#include <ipufw.h>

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
  void deliver_interrupts();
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
  Timer interrupt_timer_{*this, [this] { deliver_interrupts(); }};
  std::deque<Timer> firmware_timers_;
  std::map<std::string, TraceEvent, std::less<>> events_;
  std::map<std::string, Check, std::less<>> checks_;
  std::map<std::string, FaultPoint, std::less<>> faults_;
};

}  // namespace ipuemu
