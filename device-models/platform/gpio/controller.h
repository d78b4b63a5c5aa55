#pragma once

#include <deque>

#include "platform/gpio/layout.h"
#include "platform/pci/function.h"

namespace ipuemu {

/// One community of an Intel PCH's GPIO controller. Linux finds it behind the P2SB bridge at a
/// fixed address; here it is that bridge's BAR. A pad that nothing drives is pulled low.
class GpioController : public PciFunction {
 public:
  /// When a reboot lets every pad fall at once, `all_fell` is called in place of the wires.
  GpioController(const BlockName& name, Simulation& simulation, uint16_t device_id,
                 std::function<void()> all_fell);
  /// `wire` is called whenever the pad's level changes.
  void connect(unsigned pad, Wire wire) { community_.pads.at(pad).wire = std::move(wire); }

 private:
  struct Pad {
    Pad(RegisterBlock& block, uint32_t index);
    void update();

    Wire wire;
    Register config;
    Field output{config, "TX_STATE", bit(0), [this] { update(); }};
    Field level{config, "RX_STATE", bit(1), read_only};
    Field output_off{config, "TX_DISABLE", bit(8), [this] { update(); }};
    Field function{config, "MODE", bits(13, 10), [this] { update(); }};
  };

  struct Community : RegisterBlock {
    Community(const BlockName& name, Simulation& simulation);

    Register revision{*this, "REVID", 0x000, {.reset = 0x94U << 16, .writable = 0}};
    Register capabilities{*this, "CAPLIST", 0x004, {.writable = 0}};
    Register pad_base{*this, "PADBAR", 0x00c, {.reset = gpio_layout::first_pad, .writable = 0}};
    Register interrupt_status{*this, "GPI_IS", gpio_layout::interrupt_status, {.writable = 0}};
    Register interrupt_enable{*this, "GPI_IE", gpio_layout::interrupt_enable};
    RegisterFile others{*this, "COMMUNITY", 0, gpio_layout::size};
    std::deque<Pad> pads;
  };

  void on_reset() override { all_fell_(); }

  std::function<void()> all_fell_;
  Community community_;
};

}  // namespace ipuemu
