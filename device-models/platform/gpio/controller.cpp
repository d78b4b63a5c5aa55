#include "platform/gpio/controller.h"

namespace ipuemu {

GpioController::Pad::Pad(RegisterBlock& block, uint32_t index)
    : config(block, fmt::format("PAD{}_CFG0", index),
             gpio_layout::first_pad + index * gpio_layout::pad_stride, {.reset = bits(9, 8)}) {}

void GpioController::Pad::update() {
  const bool high = output && !output_off && !function;
  if (high == bool(level)) return;
  level.set(high ? 1 : 0);
  if (wire) wire(high);
}

GpioController::Community::Community(const BlockName& name, Simulation& simulation)
    : RegisterBlock(name, simulation) {
  for (uint32_t index = 0; index < gpio_layout::pad_count; ++index) pads.emplace_back(*this, index);
}

GpioController::GpioController(const BlockName& name, Simulation& simulation, uint16_t device_id,
                               std::function<void()> all_fell)
    : PciFunction(name, simulation,
                  {.device = device_id,
                   .class_code = 0x058000,
                   .bar_sizes = {gpio_layout::size},
                   .bars_32_bit = true}),
      all_fell_(std::move(all_fell)),
      community_("GPIO", simulation) {
  map_bar(0, community_);
}

}  // namespace ipuemu
