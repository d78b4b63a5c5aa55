#pragma once

#include <vector>

#include "runtime/boot_abi.h"

namespace ipuemu::firmware {

/// The boot and shutdown handshake, which ISYS and PSYS share.
class Boot {
 public:
  struct Needs {
    uint32_t megahertz;
    unsigned output_queues;
    unsigned least_input_queues;
    unsigned most_input_queues;
    size_t subsystem_config_size;
    /// The least token size of a queue; 0 if the queue may be left out.
    size_t (*token_size)(unsigned queue);
  };

  /// Each firmware has its own, so that a fault names the one that it strikes.
  struct Faults {
    const Fault& boot_failure;
    const Fault& boot_hang;
    const Fault& shutdown_hang;
    const Fault& crash;
    const Fault& hang;
  };

  /// With ISYS's faults.
  Boot(Host host, uint32_t params);
  Boot(Host host, uint32_t params, const Faults& faults);

  /// Reads and validates the driver's configuration. Without a result, the firmware has halted.
  std::optional<std::vector<QueueConfig>> read_configuration(const Needs& needs);
  void report_ready(uint32_t queue_indices);
  /// The memory of the configuration and the queues.
  const std::vector<Extent>& memory() const { return memory_; }

  /// Call when the driver has written the state. True if it asks for a shutdown, which has begun.
  bool begin_shutdown();
  void finish_shutdown();

  void crash(BootState state);
  /// Lets the faults that stop a running firmware fire. True if it has halted.
  bool halted_by_fault();
  bool halted() const { return halted_; }

 private:
  void set_state(BootState state);
  void halt(IpufwHalt how);
  template <class... Args>
  bool refuse(BootState state, fmt::format_string<Args...> format, Args&&... args);
  bool accepts(const BootConfig& config, const Needs& needs);
  bool accepts(const std::vector<QueueConfig>& queues, const Needs& needs);
  bool claim(Extent extent, const std::string& what);

  Host host_;
  uint32_t params_;
  Faults faults_;
  std::vector<Extent> memory_;
  BootState state_ = BootState::uninitialised;
  bool halted_ = false;
};

}  // namespace ipuemu::firmware
