#include "ipu/ipu7/processing_system.h"

#include <ipufw_ipu7.h>

#include <utility>

#include "ipu/ipu7/buttress.h"

namespace ipuemu {
namespace {

constexpr CellLayout psys_cell{"PS", "PSYS", 0x2208, IPUFW_PS_BOOT_PARAMS, IPUFW_PS_DMEM, 0x130000};

std::optional<ipu_isp_raw_format> to_raw_format(const std::optional<FrameGeometry>& frame) {
  if (!frame) return std::nullopt;
  const auto bits = static_cast<uint8_t>(bits_per_pixel(frame->type));
  const ipu_isp_packing packing = frame->layout == SampleLayout::words ? IPU_ISP_PACKING_WORDS
                                  : bits == 8                          ? IPU_ISP_PACKING_BYTES
                                                                       : IPU_ISP_PACKING_MIPI;
  // CSI-2 does not carry the Bayer order. This is that of every sensor model, unflipped.
  return ipu_isp_raw_format{frame->width,
                            frame->height,
                            frame->stride,
                            IPU_ISP_GRBG,
                            bits,
                            static_cast<uint8_t>(packing),
                            0};
}

}  // namespace

Ipu7ProcessingSystem::Ipu7ProcessingSystem(const BlockName& name, Simulation& simulation,
                                           const Chip& chip, const IpufwFirmware* firmware,
                                           const IspTiming& timing,
                                           const std::optional<FrameGeometry>& last_frame)
    : Ipu7Subsystem(name, simulation, chip,
                    {psys_cell, chip.variant.psys_mmus, chip.buttress.power().psys(),
                     buttress_irq::psys, buttress_irq::psys_fatal, firmware}),
      power_("PS_DOMAINS", simulation, chip.buttress.power().psys(),
             [this](unsigned node) { nodes_[node].lose_power(); }),
      memory_("memory", simulation, timing) {
  power_.map_into(chip.bus);
  const ProcessingNode::Wiring wiring{
      .reads = mmu(2),
      .writes = mmu(3),
      .power = power_,
      .memory = memory_,
      .megahertz = [&power = chip.buttress.power()] { return power.psys_megahertz(); },
      .interrupt_firmware = [this] { cell().interrupt_firmware(ipufw_interrupt_hardware); },
      .sensor_format = [&last_frame] { return to_raw_format(last_frame); },
      .foreign_parameters =
          [this](const std::string& line) {
            if (!std::exchange(told_of_foreign_parameters_, true)) {
              foreign_.announce({Notice::Level::info, "PSYS: "}, line);
            }
          }};
  for (const IspNode node : {IspNode::lbff, IspNode::bbps}) {
    nodes_.emplace_back(node == IspNode::lbff ? "LBFF" : "BBPS", simulation, node, timing, wiring);
    chip.bus.map(IPUFW_NODE(to_number(node)), IPUFW_NODE_SIZE, nodes_.back(), firmware_only(*this));
  }
}

void Ipu7ProcessingSystem::on_firmware_stopped() {
  for (ProcessingNode& node : nodes_) node.reset();
}

}  // namespace ipuemu
