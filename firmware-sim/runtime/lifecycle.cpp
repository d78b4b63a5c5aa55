#include "runtime/lifecycle.h"

namespace ipuemu::firmware {
namespace {

constexpr uint64_t largest_queue = 1U << 20;
// Assumed.
constexpr auto boot_time = 2ms;
constexpr auto shutdown_time = 200us;
// Two of these fit well inside a driver's time-out.
constexpr auto doorbell_watch_interval = 500ms;

const Event state_event{"firmware.state", "A firmware's boot state changed"};
const Check bad_config{"boot.config",
                       "[assumed] The boot configuration must be whole, mapped and consistent"};
const Check bad_handshake{
    "boot.handshake",
    "[required] The driver writes only UNINIT before a boot, and SHUTDOWN when ready"};
const Fault boot_failure{"firmware.boot-failure",
                         "The boot ends in the critical state `value` (0xdead0001)"};
const Fault boot_hang{"firmware.boot-hang", "The firmware never finishes booting"};
const Fault shutdown_hang{"firmware.shutdown-hang", "The firmware never finishes shutting down"};
const Fault crash_fault{"firmware.crash",
                        "At a command or a frame, the firmware dies in state `value` (0xdead0806)"};
const Fault hang_fault{"firmware.hang", "At a command or a frame, the firmware stops for good"};

}  // namespace

Lifecycle::Lifecycle(Host host, uint32_t state_register, BootState inactive, const Faults& faults)
    : host_(host), state_register_(state_register), inactive_(inactive), faults_(faults) {
  host_.start_timer(Timer::boot, boot_time);
}

void Lifecycle::timer(Timer timer) {
  switch (timer) {
    case Timer::boot:
      if (starts_uninitialised()) boot();
      return;
    case Timer::shutdown:
      set_state(inactive_, "inactive");
      return halt(ipufw_halt_clean);
    case Timer::reply:
      return resume_replies();
    case Timer::doorbell_watch:
      for (InputQueue& queue : input_queues()) queue.watch_for_missed_doorbell();
      return watch_doorbell();
  }
}

void Lifecycle::watch_doorbell() {
  host_.start_timer(Timer::doorbell_watch, doorbell_watch_interval);
}

void Lifecycle::finish_shutdown() { host_.start_timer(Timer::shutdown, shutdown_time); }

Lifecycle::Faults Lifecycle::isys_faults() {
  return {boot_failure, boot_hang, shutdown_hang, crash_fault, hang_fault};
}

void Lifecycle::set_state(BootState state, const char* name) {
  state_ = state;
  host_.write32(state_register_, to_number(state));
  host_.trace(state_event, "{:#x}{}", to_number(state),
              name != nullptr ? fmt::format(" ({})", name) : "");
}

void Lifecycle::halt(IpufwHalt how) {
  halted_ = true;
  host_.halt(how);
}

void Lifecycle::crash(BootState state) {
  set_state(state);
  halt(ipufw_halt_failed);
}

void Lifecycle::report_handshake(const std::string& text) const {
  host_.fail(bad_handshake, "{}", text);
}

void Lifecycle::report_refusal(BootState state, const std::string& why) {
  host_.fail(bad_config, "The firmware cannot boot: {}", why);
  crash(state);
}

bool Lifecycle::starts_uninitialised() {
  const uint32_t found = host_.read32(state_register_);
  if (found == to_number(BootState::uninitialised)) return true;
  host_.fail(bad_handshake,
             "The firmware started with boot state {:#x}.\nWrite {:#x} there before setting RUN.",
             found, to_number(BootState::uninitialised));
  crash(BootState::critical_unspecified);
  return false;
}

bool Lifecycle::fails_to_boot() {
  if (const auto state =
          host_.fires(faults_.boot_failure, to_number(BootState::critical_unspecified))) {
    crash(BootState{*state});
  } else if (host_.fires(faults_.boot_hang)) {
    halt(ipufw_halt_failed);
  }
  return halted_;
}

bool Lifecycle::hangs_at_shutdown() {
  if (host_.fires(faults_.shutdown_hang)) halt(ipufw_halt_failed);
  return halted_;
}

bool Lifecycle::halted_by_fault() {
  if (halted_) return true;
  if (const auto state =
          host_.fires(faults_.crash, to_number(BootState::critical_double_exception))) {
    crash(BootState{*state});
  } else if (host_.fires(faults_.hang)) {
    halt(ipufw_halt_failed);
  }
  return halted_;
}

bool Lifecycle::claim(Extent extent, const std::string& what) {
  for (const Extent& other : memory_) {
    if (!extent.overlaps(other)) continue;
    return refuse(BootState::critical_shared_buffer,
                  "{} ({} bytes at IOVA {:#x}) overlaps the {} bytes at {:#x}.\n"
                  "Give each queue and configuration memory of its own.",
                  what, extent.size, to_number(extent.start), other.size, to_number(other.start));
  }
  std::vector<std::byte> contents(extent.size);
  if (!host_.read(extent.start, contents)) {
    crash(BootState::critical_shared_buffer);
    return false;
  }
  memory_.push_back(extent);
  return true;
}

bool Lifecycle::claim_queue(const QueueConfig& queue, size_t least_token_size,
                            const std::string& name) {
  if (queue.capacity < 2 || queue.token_size < least_token_size ||
      queue.extent().size > largest_queue) {
    return refuse(BootState::critical_syscom_integrity,
                  "{} has {} tokens of {} bytes.\nGive it at least 2 of {} bytes, and at "
                  "most 1 MiB.",
                  name, queue.capacity, queue.token_size, least_token_size);
  }
  return claim(queue.extent(), name);
}

}  // namespace ipuemu::firmware
