#include "ipu/cell/firmware_host.h"

#include <ipufw_ipu7.h>

#include <array>
#include <utility>

namespace ipuemu {
namespace {

constexpr SimTime interrupt_latency = 2us;  // Assumed.
constexpr SimTime longest_timer = 24h;
constexpr uint32_t ipu6_megahertz = 500;  // Assumed.

SimTime bounded(uint64_t nanoseconds) {
  return SimTime(std::min(nanoseconds, static_cast<uint64_t>(longest_timer.count())));
}

}  // namespace

/// The functions of IpufwHost.
struct FirmwareHost::Calls {
  static FirmwareHost& host(IpufwCell* cell) { return *reinterpret_cast<FirmwareHost*>(cell); }

  static uint32_t read32(IpufwCell* cell, uint32_t address) {
    return host(cell).registers_.read(address, 4, Master::firmware);
  }
  static void write32(IpufwCell* cell, uint32_t address, uint32_t value) {
    host(cell).registers_.write(address, value, 4, Master::firmware);
  }
  static bool read_memory(IpufwCell* cell, uint32_t iova, void* data, size_t size) {
    return host(cell).wiring_.read_memory(Iova{iova}, {static_cast<std::byte*>(data), size});
  }
  static bool write_memory(IpufwCell* cell, uint32_t iova, const void* data, size_t size) {
    return host(cell).wiring_.write_memory(Iova{iova}, {static_cast<const std::byte*>(data), size});
  }
  static void interrupt_driver(IpufwCell* cell) {
    FirmwareHost& self = host(cell);
    if (self.busy_for() == 0ns) return self.wiring_.interrupt_driver();
    if (!self.driver_interrupt_timer_.pending())
      self.driver_interrupt_timer_.start(self.busy_for());
  }
  static void start_timer(IpufwCell* cell, unsigned timer, uint64_t nanoseconds) {
    if (timer >= IPUFW_TIMER_COUNT) return;
    host(cell).pending_timers_ &= ~bit(timer);
    host(cell).firmware_timers_[timer].start(host(cell).busy_for() + bounded(nanoseconds));
  }
  static void cancel_timer(IpufwCell* cell, unsigned timer) {
    if (timer >= IPUFW_TIMER_COUNT) return;
    host(cell).pending_timers_ &= ~bit(timer);
    host(cell).firmware_timers_[timer].cancel();
  }
  static void halt(IpufwCell* cell, IpufwHalt how) { host(cell).halt(how); }
  static uint64_t now(IpufwCell* cell) {
    return static_cast<uint64_t>((host(cell).now() + host(cell).busy_for()).count());
  }
  static void spend_cycles(IpufwCell* cell, uint32_t cycles) { host(cell).spend_cycles(cycles); }
  static void log(IpufwCell* cell, IpufwLevel level, const char* text) {
    using enum Notice::Level;
    constexpr std::array names{"error", "warning", "info", "debug"};
    constexpr std::array levels{warning, warning, info, debug};
    const size_t index = std::min<size_t>(level, ipufw_level_debug);
    host(cell).log_event_.announce(
        {levels[index], host(cell).is_isys() ? "ISYS firmware " : "PSYS firmware ",
         levels[index] != debug},
        fmt::format("{}: {}", names[index], text));
  }
  static void feed_watchdog(IpufwCell* cell, uint64_t nanoseconds) {
    FirmwareHost& self = host(cell);
    if (nanoseconds == 0) return self.watchdog_timer_.cancel();
    self.watchdog_period_ = bounded(nanoseconds);
    self.watchdog_timer_.start(self.busy_for() + self.watchdog_period_);
  }
  static void panic(IpufwCell* cell, IpufwPanic cause, const char* text) {
    host(cell).panic(cause, text);
  }

  template <class Map>
  static typename Map::mapped_type* find(Map& declared, const char* name) {
    const auto found = declared.find(std::string_view(name));
    return found == declared.end() ? nullptr : &found->second;
  }
  static void trace(IpufwCell* cell, const char* name, const char* text) {
    if (const TraceEvent* event = find(host(cell).events_, name)) (*event)("{}", text);
  }
  static void check_failed(IpufwCell* cell, const char* name, const char* text) {
    if (const Check* check = find(host(cell).checks_, name)) check->fail("{}", text);
  }
  static bool fault_fires(IpufwCell* cell, const char* name, uint32_t* value) {
    FaultPoint* fault = find(host(cell).faults_, name);
    if (fault == nullptr || !fault->fires()) return false;
    if (value != nullptr) *value = fault->value_or(*value);
    return true;
  }
};

FirmwareHost::FirmwareHost(const BlockName& name, Simulation& simulation,
                           const IpufwFirmware& firmware, MmioTarget& registers, Wiring wiring)
    : Block(name, simulation),
      firmware_(firmware),
      registers_(registers),
      wiring_(std::move(wiring)),
      api_{firmware.api_version,
           reinterpret_cast<IpufwCell*>(this),
           Calls::read32,
           Calls::write32,
           Calls::read_memory,
           Calls::write_memory,
           Calls::interrupt_driver,
           Calls::start_timer,
           Calls::cancel_timer,
           Calls::halt,
           Calls::trace,
           Calls::check_failed,
           Calls::fault_fires,
           &firmware,
           Calls::now,
           Calls::spend_cycles,
           Calls::log,
           Calls::feed_watchdog,
           Calls::panic} {
  for (unsigned timer = 0; timer < IPUFW_TIMER_COUNT; ++timer) {
    firmware_timers_.emplace_back(*this, [this, timer] { expire(timer); });
  }
  for (const auto& [kind, id, summary] :
       std::span(firmware.declarations, firmware.declaration_count)) {
    if (kind == ipufw_declare_check) {
      const Declaration check = firmware_check(id, summary);
      checks_.try_emplace(id, *this, id, *check.basis, check.summary);
    } else if (kind == ipufw_declare_fault) {
      faults_.try_emplace(id, *this, id, summary);
    } else {
      events_.try_emplace(id, *this, id, EventKind::normal, summary);
    }
  }
}

FirmwareHost::~FirmwareHost() { stop(); }

/// A handler can stop its own microcontroller through a register; its state must outlive it.
template <class Handler>
void FirmwareHost::call(Handler handler) {
  if (!running_) return;
  in_handler_ = true;
  handler();
  in_handler_ = false;
  if (!running_) stop();
}

void FirmwareHost::start() {
  reset();
  running_ = true;
  call([this] { state_ = firmware_.start(&api_); });
}

void FirmwareHost::stop() {
  running_ = false;
  pending_interrupts_ = pending_timers_ = 0;
  busy_until_ = {};
  if (state_ && !in_handler_) firmware_.stop(*std::exchange(state_, std::nullopt));
}

void FirmwareHost::interrupt(IpufwInterrupt source) {
  if (!running_) return;
  pending_interrupts_ |= bit(source);
  if (!delivery_timer_.pending()) delivery_timer_.start(interrupt_latency);
}

void FirmwareHost::expire(unsigned timer) {
  if (busy_for() == 0ns) return call([&] { firmware_.timer(*state_, timer); });
  pending_timers_ |= bit(timer);
  delivery_timer_.start(busy_for());
}

void FirmwareHost::deliver() {
  const uint32_t pending = std::exchange(pending_interrupts_, 0);
  for (const IpufwInterrupt source :
       {ipufw_interrupt_hardware, ipufw_interrupt_doorbell, ipufw_interrupt_boot_state}) {
    if ((pending & bit(source)) == 0) continue;
    if (busy_for() == 0ns) {
      call([&] { firmware_.interrupt(*state_, source); });
    } else {
      pending_interrupts_ |= bit(source);
      delivery_timer_.start(busy_for());
    }
  }
  for (unsigned timer = 0; timer < IPUFW_TIMER_COUNT; ++timer) {
    if ((pending_timers_ & bit(timer)) == 0) continue;
    pending_timers_ &= ~bit(timer);
    expire(timer);
  }
}

void FirmwareHost::spend_cycles(uint32_t cycles) {
  uint32_t megahertz = ipu6_megahertz;
  if (firmware_.family == ipufw_family_ipu7) {
    const bool isys = is_isys();
    const uint32_t ratio =
        registers_.read(isys ? IPUFW_IS_WORKPOINT : IPUFW_PS_WORKPOINT, 4, Master::firmware) &
        IPUFW_WORKPOINT_RATIO;
    megahertz = std::max(isys ? ratio * 50 / 3 : ratio * 25, 1U);
  }
  busy_until_ = now() + busy_for() + SimTime(uint64_t{cycles} * 1000 / megahertz);
}

void FirmwareHost::halt(IpufwHalt how) {
  if (std::exchange(running_, false)) wiring_.halted(how);
}

void FirmwareHost::panic(IpufwPanic cause, std::string_view text) {
  const bool starved = cause == ipufw_panic_watchdog;
  const bool isys = is_isys();
  (starved ? watchdog_ : crashed_)
      .fail("The {} firmware {}: {}", isys ? "ISYS" : "PSYS",
            starved ? "was stopped by the watchdog" : "crashed", text);
  // The IPU6 has no boot state: its driver only times out.
  if (running_ && firmware_.family == ipufw_family_ipu7) {
    registers_.write((isys ? IPUFW_IS_BOOT_PARAMS : IPUFW_PS_BOOT_PARAMS) + IPUFW_BOOT_STATE,
                     starved ? IPUFW_STATE_WATCHDOG : IPUFW_STATE_EXCEPTION, 4, Master::firmware);
  }
  halt(ipufw_halt_failed);
}

void FirmwareHost::starve() {
  call([this] {
    panic(ipufw_panic_watchdog,
          fmt::format("it was not fed for {:.3f} ms.\nCall feed_watchdog() from a timer too, or "
                      "turn it off while the firmware idles.",
                      1e3 * seconds(watchdog_period_)));
  });
}

}  // namespace ipuemu
