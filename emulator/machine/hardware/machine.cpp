#include "machine/hardware/machine.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "reference_firmware.h"

namespace ipuemu {
namespace {

std::unique_ptr<Ipu> make_ipu(Simulation& simulation, const Board& board, OwnFirmware all) {
  all.insert(all.end(), {&firmware::ipu6_isys(), &firmware::ipu7_isys(), &firmware::ipu7_psys()});
  Ipu::Options options{board.chip, board.secure, std::move(all), {}, board.isp_timing};
  for (const Camera& camera : board.cameras) options.cameras.at(camera.port) = camera.name;
  for (const auto make : {make_ipu6, make_ipu7}) {
    if (std::unique_ptr<Ipu> ipu = make(simulation, options)) return ipu;
  }
  throw bad_input("board {} has unknown chip {}", board.name, board.chip);
}

}  // namespace

Machine::Machine(const Board& board, const std::shared_ptr<Stage>& stage,
                 const Simulation::Options& options, const OwnFirmware& own)
    : simulation_(options),
      ipu_(make_ipu(simulation_, board, own)),
      cameras_(simulation_, board, stage,
               [this](unsigned port) -> Csi2Sink& { return ipu_->port(port); }) {
  for (const Camera& camera : board.cameras) camera_names_.push_back(camera.name);
  simulation_.run_for(0ns);
}

std::vector<PciSlot> Machine::slots() {
  std::vector<PciSlot> slots = cameras_.slots();
  slots.insert(slots.begin(), {Ipu::pci_address, &ipu_->pci()});
  return slots;
}

void Machine::inject(const FaultSpec& spec) {
  if (!simulation_.faults().summaries().contains(spec.name)) {
    std::vector<std::string> known;
    for (const auto& [name, summary] : simulation_.faults().summaries()) known.push_back(name);
    throw bad_input("{} (see `ipuemu list faults`)", unknown_name("fault", spec.name, known));
  }
  if (!spec.device.empty() && std::ranges::count(camera_names_, spec.device) == 0) {
    throw bad_input("fault {}: {}", spec.name, unknown_name("camera", spec.device, camera_names_));
  }
  simulation_.faults().arm(spec);
}

}  // namespace ipuemu
