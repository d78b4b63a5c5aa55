#pragma once

#include "runtime/lifecycle.h"

namespace ipuemu::firmware {

/// The IPU7's boot and shutdown handshake, which ISYS and PSYS share.
class Ipu7Lifecycle : public Lifecycle {
 public:
  struct Needs {
    uint32_t boot_params;
    uint32_t data_memory;
    uint32_t workpoint;
    uint32_t (*megahertz)(uint32_t ratio);
    unsigned output_queues;
    unsigned least_input_queues;
    unsigned most_input_queues;
    size_t subsystem_config_size;
    /// The least token size of a queue; 0 if the queue may be left out.
    size_t (*token_size)(unsigned queue);
  };

  void interrupt(IpufwInterrupt source);

 protected:
  Ipu7Lifecycle(Host host, const Needs& needs, const Faults& faults);

  /// Gets every queue, by its id.
  virtual void start(std::span<const QueueSetup> queues) = 0;
  /// A doorbell or the hardware.
  virtual void serve(IpufwInterrupt source) = 0;
  virtual void stop() = 0;

 private:
  void boot() final;
  /// Reads and validates the driver's configuration. Without a result, the firmware has halted.
  std::optional<std::vector<QueueSetup>> read_configuration();
  bool accepts(const BootConfig& config);

  Needs needs_;
};

}  // namespace ipuemu::firmware
