#pragma once

#include "runtime/lifecycle.h"

namespace ipuemu::firmware {

/// The IPU7's boot and shutdown handshake, which ISYS and PSYS share.
class Boot : public Lifecycle {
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

  /// With ISYS's faults.
  Boot(Host host, uint32_t params);
  Boot(Host host, uint32_t params, const Faults& faults);

  /// Reads and validates the driver's configuration. Without a result, the firmware has halted.
  std::optional<std::vector<QueueConfig>> read_configuration(const Needs& needs);
  void report_ready(uint32_t queue_indices);

  /// Call when the driver has written the state. True if it asks for a shutdown, which has begun.
  bool begin_shutdown();
  void finish_shutdown();

 private:
  bool accepts(const BootConfig& config, const Needs& needs);
  bool accepts(const std::vector<QueueConfig>& queues, const Needs& needs);

  uint32_t params_;
};

}  // namespace ipuemu::firmware
