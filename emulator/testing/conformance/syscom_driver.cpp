#include "testing/conformance/syscom_driver.h"

#include <algorithm>

namespace ipuemu {

TestHost::Bytes SyscomDriver::configure(std::vector<firmware::QueueConfig> queues,
                                        uint16_t output_queues, uint32_t subsystem_config,
                                        uint32_t megahertz) {
  queues_ = std::move(queues);
  firmware::BootConfig config{};
  config.length = static_cast<uint32_t>(sizeof config + std::span(queues_).size_bytes());
  config.config_version.major = 1;
  config.version_count = 1;
  config.message_versions[0].major = 1;
  config.subsystem_config = firmware::Iova{subsystem_config};
  config.frequency = megahertz;
  config.output_queues = output_queues;
  config.input_queues = static_cast<uint16_t>(queues_.size() - output_queues);
  TestHost::Bytes bytes = to_bytes(config);
  for (const auto& queue : queues_) std::ranges::copy(to_bytes(queue), std::back_inserter(bytes));
  return bytes;
}

uint32_t SyscomDriver::boot(const TestHost::Bytes& config) {
  host_.write(subsystem_.control, reg::control_reset);
  host_.write(subsystem_.control, 0);
  host_.write(subsystem_.boot_params + IPUFW_BOOT_STATE, IPUFW_STATE_UNINITIALISED);
  host_.write(subsystem_.boot_params + IPUFW_BOOT_CONFIG, host_.allocate(config));
  host_.write(subsystem_.control, reg::control_run);
  host_.run_for(10ms);
  host_.enable_interrupts(subsystem_.interrupts, subsystem_.interrupt_mask);
  return boot_state();
}

void SyscomDriver::request_shutdown() {
  host_.write(subsystem_.boot_params + IPUFW_BOOT_STATE, IPUFW_STATE_SHUTDOWN_COMMAND);
}

void SyscomDriver::hold_in_reset() {
  host_.write(subsystem_.control, 0);
  host_.write(subsystem_.control, reg::control_reset);
}

void SyscomDriver::shut_down() {
  request_shutdown();
  if (host_.poll(subsystem_.boot_params + IPUFW_BOOT_STATE, all_ones, IPUFW_STATE_INACTIVE))
    hold_in_reset();
}

uint32_t SyscomDriver::indices(unsigned queue) const {
  return host_.read(subsystem_.boot_params + IPUFW_BOOT_QUEUE_INDICES) + 8 * queue;
}

TestHost::Ring SyscomDriver::ring(unsigned queue) const {
  const auto& [tokens, token_size, capacity] = queues_.at(queue);
  const uint32_t read_index = indices(queue);
  return {to_number(tokens), token_size, capacity, read_index, read_index + 4};
}

void SyscomDriver::send_token(unsigned queue, const TestHost::Bytes& token) {
  host_.push(ring(queue), token);
  host_.write(subsystem_.control, host_.read(subsystem_.control) | reg::control_wakeup);
  host_.run_for(10us);
}

std::vector<TestHost::Bytes> SyscomDriver::take_tokens(unsigned queue) {
  host_.clear_interrupts(subsystem_.interrupts);
  return host_.pop_all(ring(queue));
}

}  // namespace ipuemu
