#include "platform/i2c/lpss_i2c.h"

namespace ipuemu {

LpssI2c::Wrapper::Wrapper(const BlockName& name, Simulation& simulation, Block& controller)
    : RegisterBlock(name, simulation), controller_(controller) {}

LpssI2c::LpssI2c(const BlockName& name, Simulation& simulation, uint16_t device_id,
                 bool multifunction)
    : PciFunction(name, simulation,
                  {.device = device_id,
                   .class_code = 0x0c8000,
                   .multifunction = multifunction,
                   .bar_sizes = {0x1000},
                   .power_at = 0x80,
                   .msi_at = 0xd0}),
      bus_("BUS", simulation),
      controller_("I2C", simulation, bus_, [this](bool level) { set_interrupt(level); }),
      wrapper_("LPSS", simulation, controller_),
      bar_("BAR0", simulation) {
  bar_.map(0x000, 0x200, controller_, [this](const Access&) { return wrapper_.controller_runs(); });
  bar_.map(0x200, 0x100, wrapper_);
  map_bar(0, bar_);
}

}  // namespace ipuemu
