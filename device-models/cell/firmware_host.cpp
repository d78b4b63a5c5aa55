#include "cell/firmware_host.h"

#include <utility>

namespace ipuemu {
namespace {

constexpr SimTime interrupt_latency = 2us;  // Assumed.
constexpr SimTime longest_timer = 24h;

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
  static void interrupt_driver(IpufwCell* cell) { host(cell).wiring_.interrupt_driver(); }
  static void start_timer(IpufwCell* cell, unsigned timer, uint64_t nanoseconds) {
    if (timer >= IPUFW_TIMER_COUNT) return;
    const auto limit = static_cast<uint64_t>(longest_timer.count());
    host(cell).firmware_timers_[timer].start(SimTime(std::min(nanoseconds, limit)));
  }
  static void cancel_timer(IpufwCell* cell, unsigned timer) {
    if (timer < IPUFW_TIMER_COUNT) host(cell).firmware_timers_[timer].cancel();
  }
  static void halt(IpufwCell* cell, IpufwHalt how) {
    if (std::exchange(host(cell).running_, false)) host(cell).wiring_.halted(how);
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
      api_{IPUFW_API_VERSION,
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
           Calls::fault_fires} {
  for (unsigned timer = 0; timer < IPUFW_TIMER_COUNT; ++timer) {
    firmware_timers_.emplace_back(
        *this, [this, timer] { call([&] { firmware_.timer(*state_, timer); }); });
  }
  for (const auto& [kind, id, summary] :
       std::span(firmware.declarations, firmware.declaration_count)) {
    if (kind == ipufw_declare_check) {
      checks_.try_emplace(id, *this, id, summary);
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
  pending_interrupts_ = 0;
  if (state_ && !in_handler_) firmware_.stop(*std::exchange(state_, std::nullopt));
}

void FirmwareHost::interrupt(IpufwInterrupt source) {
  if (!running_) return;
  pending_interrupts_ |= bit(source);
  if (!interrupt_timer_.pending()) interrupt_timer_.start(interrupt_latency);
}

void FirmwareHost::deliver_interrupts() {
  const uint32_t pending = std::exchange(pending_interrupts_, 0);
  for (const IpufwInterrupt source :
       {ipufw_interrupt_hardware, ipufw_interrupt_doorbell, ipufw_interrupt_boot_state}) {
    if ((pending & bit(source)) != 0) call([&] { firmware_.interrupt(*state_, source); });
  }
}

}  // namespace ipuemu
