#include "runtime/boot.h"

#include <ipufw_ipu7.h>

#include <algorithm>

namespace ipuemu::firmware {
namespace {

constexpr uint8_t supported_major = 1;
constexpr uint64_t largest_queue = 1U << 20;

const Event state_event{"firmware.state", "A firmware's boot state changed"};
const Check bad_config{"boot.config",
                       "The boot configuration must be whole, mapped and consistent"};
const Check bad_handshake{"boot.handshake",
                          "The driver writes only UNINIT before a boot, and SHUTDOWN when ready"};
const Fault boot_failure{"firmware.boot-failure",
                         "The boot ends in the critical state `value` (0xdead0001)"};
const Fault boot_hang{"firmware.boot-hang", "The firmware never finishes booting"};
const Fault shutdown_hang{"firmware.shutdown-hang", "The firmware never finishes shutting down"};
const Fault crash_fault{"firmware.crash",
                        "At a command or a frame, the firmware dies in state `value` (0xdead0806)"};
const Fault hang_fault{"firmware.hang", "At a command or a frame, the firmware stops for good"};

constexpr uint32_t number(BootState state) { return static_cast<uint32_t>(state); }

}  // namespace

Boot::Boot(Host host, uint32_t params)
    : Boot(host, params, {boot_failure, boot_hang, shutdown_hang, crash_fault, hang_fault}) {}

Boot::Boot(Host host, uint32_t params, const Faults& faults)
    : host_(host), params_(params), faults_(faults) {}

void Boot::set_state(BootState state) {
  state_ = state;
  host_.write32(params_ + IPUFW_BOOT_STATE, number(state));
  const char* name = state == BootState::ready      ? " (ready)"
                     : state == BootState::inactive ? " (inactive)"
                                                    : "";
  host_.trace(state_event, "{:#x}{}", number(state), name);
}

void Boot::halt(IpufwHalt how) {
  halted_ = true;
  host_.halt(how);
}

void Boot::crash(BootState state) {
  set_state(state);
  halt(ipufw_halt_failed);
}

template <class... Args>
bool Boot::refuse(BootState state, fmt::format_string<Args...> format, Args&&... args) {
  host_.fail(bad_config, "The firmware cannot boot: {}",
             fmt::format(format, std::forward<Args>(args)...));
  crash(state);
  return false;
}

std::optional<std::vector<QueueConfig>> Boot::read_configuration(const Needs& needs) {
  if (const uint32_t state = host_.read32(params_ + IPUFW_BOOT_STATE);
      state != number(BootState::uninitialised)) {
    host_.fail(bad_handshake,
               "The firmware started with boot state {:#x}.\nWrite {:#x} there before setting RUN.",
               state, number(BootState::uninitialised));
    crash(BootState::critical_unspecified);
    return std::nullopt;
  }
  set_state(BootState::starting);
  if (const auto state =
          host_.fires(faults_.boot_failure, number(BootState::critical_unspecified))) {
    crash(BootState{*state});
  } else if (host_.fires(faults_.boot_hang)) {
    halt(ipufw_halt_failed);
  }
  if (halted_) return std::nullopt;

  const Iova address{host_.read32(params_ + IPUFW_BOOT_CONFIG)};
  const std::optional<BootConfig> config = host_.read<BootConfig>(address);
  if (!config) {
    crash(BootState::critical_config_pointer);
    return std::nullopt;
  }
  if (!accepts(*config, needs) || !claim({address, config->length}, "the boot configuration") ||
      !claim({config->subsystem_config, needs.subsystem_config_size},
             "the subsystem's configuration")) {
    return std::nullopt;
  }
  std::vector<QueueConfig> queues(config->output_queues + config->input_queues);
  if (!host_.read(address + sizeof(BootConfig), std::as_writable_bytes(std::span(queues)))) {
    crash(BootState::critical_config_pointer);
    return std::nullopt;
  }
  if (!accepts(queues, needs)) return std::nullopt;
  return queues;
}

bool Boot::accepts(const BootConfig& config, const Needs& needs) {
  if (config.config_version.major != supported_major) {
    return refuse(BootState::critical_config_version,
                  "its configuration has version {}.\nWrite version {}.",
                  config.config_version.major, supported_major);
  }
  const auto offered =
      std::span(config.message_versions)
          .first(std::min<size_t>(config.version_count, config.message_versions.size()));
  if (std::ranges::find(offered, supported_major, &Version::major) == offered.end()) {
    return refuse(BootState::critical_message_version,
                  "none of the {} message versions offered is {}.\nOffer that one.", offered.size(),
                  supported_major);
  }
  if (config.output_queues != needs.output_queues ||
      config.input_queues < needs.least_input_queues ||
      config.input_queues > needs.most_input_queues) {
    return refuse(BootState::critical_syscom_integrity,
                  "it has {} output and {} input queues.\nGive it {} and {}.", config.output_queues,
                  config.input_queues, needs.output_queues, needs.most_input_queues);
  }
  const size_t length =
      sizeof config + (config.output_queues + config.input_queues) * sizeof(QueueConfig);
  if (config.length != length) {
    return refuse(BootState::critical_config_pointer,
                  "its configuration claims {} bytes.\nWith its queues it has {}.", config.length,
                  length);
  }
  const uint32_t megahertz = config.frequency / (config.frequency_in_hertz != 0 ? 1'000'000 : 1);
  if (megahertz != needs.megahertz) {
    return refuse(
        BootState::critical_unspecified,
        "it is told that it runs at {} MHz, but runs at {}, so its timers would be wrong.\n"
        "Derive the figure from the workpoint's ratio.",
        megahertz, needs.megahertz);
  }
  return true;
}

bool Boot::accepts(const std::vector<QueueConfig>& queues, const Needs& needs) {
  for (unsigned index = 0; index < queues.size(); ++index) {
    const QueueConfig& queue = queues[index];
    const size_t least = needs.token_size(index);
    if (least == 0 && queue.capacity == 0) continue;
    if (queue.capacity < 2 || queue.token_size < least || queue.extent().size > largest_queue) {
      return refuse(BootState::critical_syscom_integrity,
                    "queue {} has {} tokens of {} bytes.\nGive it at least 2 of {} bytes, and at "
                    "most 1 MiB.",
                    index, queue.capacity, queue.token_size, least);
    }
    if (!claim(queue.extent(), fmt::format("queue {}", index))) return false;
  }
  return true;
}

bool Boot::claim(Extent extent, const std::string& what) {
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

void Boot::report_ready(uint32_t queue_indices) {
  host_.write32(params_ + IPUFW_BOOT_QUEUE_INDICES, queue_indices);
  host_.write32(params_ + IPUFW_BOOT_MESSAGE_VERSION, uint32_t{supported_major} << 24);
  set_state(BootState::ready);
}

bool Boot::begin_shutdown() {
  const uint32_t written = host_.read32(params_ + IPUFW_BOOT_STATE);
  if (written != number(BootState::shutdown_command) || state_ != BootState::ready) {
    host_.fail(bad_handshake,
               "The driver wrote {:#x} over boot state {:#x} of a running firmware.\n"
               "The only command is {:#x}, once the state is ready.",
               written, number(state_), number(BootState::shutdown_command));
    return false;
  }
  set_state(BootState::shutting_down);
  if (host_.fires(faults_.shutdown_hang)) halt(ipufw_halt_failed);
  return !halted_;
}

void Boot::finish_shutdown() {
  set_state(BootState::inactive);
  halt(ipufw_halt_clean);
}

bool Boot::halted_by_fault() {
  if (halted_) return true;
  if (const auto state = host_.fires(faults_.crash, number(BootState::critical_double_exception))) {
    crash(BootState{*state});
  } else if (host_.fires(faults_.hang)) {
    halt(ipufw_halt_failed);
  }
  return halted_;
}

}  // namespace ipuemu::firmware
