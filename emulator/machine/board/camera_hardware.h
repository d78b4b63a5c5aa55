#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "camera/link/frame.h"
#include "machine/board/board.h"
#include "platform/pci/host.h"

namespace ipuemu {

class Simulation;
struct Stage;

/// Everything on the far side of a board's CSI-2 links: I2C and GPIO controllers, and the camera
/// modules. Build it before the simulation first runs.
class CameraHardware {
 public:
  CameraHardware(Simulation& simulation, const Board& board, const std::shared_ptr<Stage>& stage,
                 const std::function<Csi2Sink&(unsigned port)>& csi2_port);
  ~CameraHardware();

  /// In ascending order. Function 0 of a slot with several has `identity().multifunction` set.
  std::vector<PciSlot> slots() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace ipuemu
