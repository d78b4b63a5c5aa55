#pragma once

#include <ipufw.h>

#include "core/simulation.h"
#include "ipu/chip/ipu.h"
#include "machine/board/camera_hardware.h"

namespace ipuemu {

/// Firmwares that take the place of reference ones. They must outlive the machine.
using OwnFirmware = std::vector<const IpufwFirmware*>;

/// A board's hardware in a simulation of its own, ready to run.
class Machine {
 public:
  Machine(const Board& board, const std::shared_ptr<Stage>& stage,
          const Simulation::Options& options, const OwnFirmware& own = {});

  Simulation& simulation() { return simulation_; }
  Csi2Sink& port(unsigned index) { return ipu_->port(index); }
  /// In ascending order.
  std::vector<PciSlot> slots();
  /// Throws a bad-input Error that names the nearest known fault or camera.
  void inject(const FaultSpec& spec);

 private:
  std::vector<std::string> camera_names_;
  Simulation simulation_;
  std::unique_ptr<Ipu> ipu_;
  CameraHardware cameras_;
};

}  // namespace ipuemu
