#include "machine/hardware/machine.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "ipu/ipu6/ipu6.h"
#include "ipu/ipu7/ipu7.h"
#include "reference_firmware.h"

namespace ipuemu {
namespace {

/// The user's firmware for the same microcontroller as the reference, or else the reference.
const IpufwFirmware* choose(const IpufwFirmware& reference, const OwnFirmware& own) {
  for (const IpufwFirmware* firmware : own) {
    if (firmware->family == reference.family && firmware->subsystem == reference.subsystem) {
      return firmware;
    }
  }
  return &reference;
}

Ipu7::Options ipu_options(const Board& board, const OwnFirmware& own) {
  const Ipu7Variant* variant = find_ipu7_variant(board.chip);
  if (variant == nullptr) throw bad_input("board {} has unknown chip {}", board.name, board.chip);
  Ipu7::Options options{*variant, board.secure, choose(firmware::ipu7_isys(), own),
                        choose(firmware::ipu7_psys(), own)};
  options.isp_timing = board.isp_timing;
  for (const Camera& camera : board.cameras) options.cameras.at(camera.port) = camera.name;
  return options;
}

std::unique_ptr<Ipu> make_ipu(Simulation& simulation, const Board& board, const OwnFirmware& own) {
  if (const Ipu6Variant* variant = find_ipu6_variant(board.chip)) {
    Ipu6::Options options{*variant, board.secure, choose(firmware::ipu6_isys(), own)};
    for (const Camera& camera : board.cameras) options.cameras.at(camera.port) = camera.name;
    return std::make_unique<Ipu6>(simulation, options);
  }
  return std::make_unique<Ipu7>(simulation, ipu_options(board, own));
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
