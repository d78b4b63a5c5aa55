#pragma once

#include "ipu/ipu7/subsystem.h"
#include "ipu/isys/dma.h"
#include "ipu/psys/node.h"
#include "ipu/psys/node_power.h"

namespace ipuemu {

/// PSYS: the two ISP nodes, their power and their memory, and the microcontroller that drives them.
class Ipu7ProcessingSystem : public Ipu7Subsystem {
 public:
  /// `last_frame` is what ISYS wrote last.
  Ipu7ProcessingSystem(const BlockName& name, Simulation& simulation, const Chip& chip,
                       const IpufwFirmware* firmware, const IspTiming& timing,
                       const std::optional<FrameGeometry>& last_frame);

 private:
  void on_reset() override { told_of_foreign_parameters_ = false; }
  void on_firmware_stopped() override;

  NodePower power_;
  IspMemory memory_;
  std::deque<ProcessingNode> nodes_;
  bool told_of_foreign_parameters_ = false;

  TraceEvent foreign_{*this, "psys.foreign-parameters", EventKind::normal,
                      "A task's parameters are not in ipuemu's format, so it gets default tuning"};
};

}  // namespace ipuemu
