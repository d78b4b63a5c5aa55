#include "runtime/ipu7_lifecycle.h"

#include <algorithm>

namespace ipuemu::firmware {
namespace {

constexpr uint8_t supported_major = 1;
constexpr uint32_t indices_in_data_memory = 0x100;

}  // namespace

Ipu7Lifecycle::Ipu7Lifecycle(Host host, const Needs& needs, const Faults& faults)
    : Lifecycle(host, needs.boot_params + IPUFW_BOOT_STATE, BootState::inactive, faults),
      needs_(needs) {}

void Ipu7Lifecycle::boot() {
  set_state(BootState::starting);
  if (fails_to_boot()) return;
  const auto queues = read_configuration();
  if (!queues) return;
  start(*queues);
  host_.write32(needs_.boot_params + IPUFW_BOOT_QUEUE_INDICES, queues->front().read_address);
  host_.write32(needs_.boot_params + IPUFW_BOOT_MESSAGE_VERSION, uint32_t{supported_major} << 24);
  set_state(BootState::ready, "ready");
  watch_doorbell();
}

std::optional<std::vector<QueueSetup>> Ipu7Lifecycle::read_configuration() {
  const Iova address{host_.read32(needs_.boot_params + IPUFW_BOOT_CONFIG)};
  const std::optional<BootConfig> config = host_.read<BootConfig>(address);
  if (!config) {
    crash(BootState::critical_config_pointer);
    return std::nullopt;
  }
  if (!accepts(*config) || !claim({address, config->length}, "the boot configuration") ||
      !claim({config->subsystem_config, needs_.subsystem_config_size},
             "the subsystem's configuration")) {
    return std::nullopt;
  }
  std::vector<QueueConfig> queues(config->output_queues + config->input_queues);
  if (!host_.read(address + sizeof(BootConfig), std::as_writable_bytes(std::span(queues)))) {
    crash(BootState::critical_config_pointer);
    return std::nullopt;
  }
  std::vector<QueueSetup> setups;
  for (unsigned id = 0; id < queues.size(); ++id) {
    const size_t least = needs_.token_size(id);
    const bool left_out = least == 0 && queues[id].capacity == 0;
    if (!left_out && !claim_queue(queues[id], least, fmt::format("queue {}", id)))
      return std::nullopt;
    const uint32_t indices = needs_.data_memory + indices_in_data_memory + 8 * id;
    setups.push_back({id, queues[id], indices, indices + 4});
  }
  return setups;
}

bool Ipu7Lifecycle::accepts(const BootConfig& config) {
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
  if (config.output_queues != needs_.output_queues ||
      config.input_queues < needs_.least_input_queues ||
      config.input_queues > needs_.most_input_queues) {
    return refuse(BootState::critical_syscom_integrity,
                  "it has {} output and {} input queues.\nGive it {} and {}.", config.output_queues,
                  config.input_queues, needs_.output_queues, needs_.most_input_queues);
  }
  const size_t length =
      sizeof config + (config.output_queues + config.input_queues) * sizeof(QueueConfig);
  if (config.length != length) {
    return refuse(BootState::critical_config_pointer,
                  "its configuration claims {} bytes.\nWith its queues it has {}.", config.length,
                  length);
  }
  const uint32_t megahertz = config.frequency / (config.frequency_in_hertz != 0 ? 1'000'000 : 1);
  const uint32_t actual = needs_.megahertz(host_.read32(needs_.workpoint) & IPUFW_WORKPOINT_RATIO);
  if (megahertz != actual) {
    return refuse(
        BootState::critical_unspecified,
        "it is told that it runs at {} MHz, but runs at {}, so its timers would be wrong.\n"
        "Derive the figure from the workpoint's ratio.",
        megahertz, actual);
  }
  return true;
}

void Ipu7Lifecycle::interrupt(IpufwInterrupt source) {
  if (source != ipufw_interrupt_boot_state) {
    if (state() == BootState::ready) serve(source);
    return;
  }
  const uint32_t written = host_.read32(needs_.boot_params + IPUFW_BOOT_STATE);
  if (written != to_number(BootState::shutdown_command) || state() != BootState::ready) {
    report_handshake(
        fmt::format("The driver wrote {:#x} over boot state {:#x} of a running firmware.\n"
                    "The only command is {:#x}, once the state is ready.",
                    written, to_number(state()), to_number(BootState::shutdown_command)));
    return;
  }
  set_state(BootState::shutting_down);
  if (hangs_at_shutdown()) return;
  stop();
  finish_shutdown();
}

}  // namespace ipuemu::firmware
