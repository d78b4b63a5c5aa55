#pragma once

#include "isys-ipu6/abi.h"
#include "runtime/lifecycle.h"

namespace ipuemu::firmware::isys::ipu6 {

/// The IPU6's boot and shutdown handshake.
class SyscomBoot : public Lifecycle {
 public:
  struct Queue {
    QueueConfig config;
    IndexAddresses indices;
  };

  struct Queues {
    std::vector<Queue> inputs;
    std::vector<Queue> outputs;
  };

  explicit SyscomBoot(Host host);

  /// Reads and validates the driver's configuration. Without a result, the firmware has halted.
  std::optional<Queues> read_configuration(const Chip& chip);
  void report_ready();
  /// True if the driver has asked for a shutdown, which has begun.
  bool begin_shutdown();
  void finish_shutdown();

 private:
  bool accepts(const SyscomConfig& syscom, const IsysConfig& isys, const Chip& chip);
  bool read_queues(Iova table, uint32_t count, bool inputs, std::vector<Queue>& queues);
  bool claim_index(uint32_t word, const std::string& queue);

  std::vector<uint32_t> index_words_;
};

}  // namespace ipuemu::firmware::isys::ipu6
