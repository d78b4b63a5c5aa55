#include "runtime/boot.h"

#include <ipufw_ipu7.h>

#include <algorithm>

namespace ipuemu::firmware {
namespace {

constexpr uint8_t supported_major = 1;

}  // namespace

Boot::Boot(Host host, uint32_t params) : Boot(host, params, isys_faults()) {}

Boot::Boot(Host host, uint32_t params, const Faults& faults)
    : Lifecycle(host, params + IPUFW_BOOT_STATE, faults), params_(params) {}

std::optional<std::vector<QueueConfig>> Boot::read_configuration(const Needs& needs) {
  if (!starts_uninitialised()) return std::nullopt;
  set_state(BootState::starting);
  if (fails_to_boot()) return std::nullopt;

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
    if (!claim_queue(queue, least, fmt::format("queue {}", index))) return false;
  }
  return true;
}

void Boot::report_ready(uint32_t queue_indices) {
  host_.write32(params_ + IPUFW_BOOT_QUEUE_INDICES, queue_indices);
  host_.write32(params_ + IPUFW_BOOT_MESSAGE_VERSION, uint32_t{supported_major} << 24);
  set_state(BootState::ready, "ready");
}

bool Boot::begin_shutdown() {
  const uint32_t written = host_.read32(params_ + IPUFW_BOOT_STATE);
  if (written != to_number(BootState::shutdown_command) || state() != BootState::ready) {
    report_handshake(
        fmt::format("The driver wrote {:#x} over boot state {:#x} of a running firmware.\n"
                    "The only command is {:#x}, once the state is ready.",
                    written, to_number(state()), to_number(BootState::shutdown_command)));
    return false;
  }
  set_state(BootState::shutting_down);
  return !hangs_at_shutdown();
}

void Boot::finish_shutdown() {
  set_state(BootState::inactive, "inactive");
  halt(ipufw_halt_clean);
}

}  // namespace ipuemu::firmware
