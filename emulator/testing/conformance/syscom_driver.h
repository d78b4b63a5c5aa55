#pragma once

#include "messages/boot.h"
#include "testing/conformance/ipu7_registers.h"

namespace ipuemu {

/// The driver's side of either IPU7 firmware: its boot, its queues and its shutdown.
class SyscomDriver {
 public:
  static constexpr uint32_t ready = IPUFW_STATE_READY;

  SyscomDriver(TestHost& host, const reg::Subsystem& subsystem)
      : host_(host), subsystem_(subsystem) {}

  /// Returns the boot state 10 ms later.
  uint32_t boot(const TestHost::Bytes& config);
  uint32_t boot_state() const { return host_.read(subsystem_.boot_params + IPUFW_BOOT_STATE); }
  /// Where a queue's read index is. Its write index follows.
  uint32_t indices(unsigned queue) const;
  bool interrupted() const { return host_.pending_interrupts(subsystem_.interrupts) != 0; }
  void request_shutdown();
  void hold_in_reset();
  /// Both, if the firmware obeys.
  void shut_down();

 protected:
  /// Where a firmware starts without the CSE.
  static constexpr uint32_t entry_point = 0x101000;

  TestHost::Bytes configure(std::vector<firmware::QueueConfig> queues, uint16_t output_queues,
                            uint32_t subsystem_config, uint32_t megahertz);
  /// Rings the doorbell too, and gives the firmware a moment.
  void send_token(unsigned queue, const TestHost::Bytes& token);
  /// As an interrupt handler does.
  std::vector<TestHost::Bytes> take_tokens(unsigned queue);

  TestHost& host_;

 private:
  TestHost::Ring ring(unsigned queue) const;

  reg::Subsystem subsystem_;
  std::vector<firmware::QueueConfig> queues_;
};

}  // namespace ipuemu
