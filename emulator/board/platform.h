#pragma once

// What a board's hardware and its ACPI tables must agree on.

#include <array>

#include "board/board.h"
#include "pci/identity.h"

namespace ipuemu {

constexpr unsigned csi2_port_count = 4;
constexpr unsigned i2c_bus_count = 4;

struct Platform {
  std::string_view chip;
  uint16_t first_i2c_id;
  uint16_t gpio_id;
  std::array<unsigned, csi2_port_count> most_lanes;
  /// With more than 2 lanes, port 0 takes port 1's PHY too.
  bool port_0_borrows_port_1;
};

inline constexpr std::array platforms{Platform{"ipu7", 0xa878, 0xa820, {4, 2, 2, 4}, false},
                                      Platform{"ipu7.5", 0xe478, 0xe420, {4, 2, 2, 2}, true}};

const Platform& platform_of(const Board& board);

/// The INT3472 GPIO type that names each ModulePin.
constexpr std::array<uint8_t, module_pin_names.size()> int3472_types{0x10, 0x0b, 0x12,
                                                                     0x0c, 0x00, 0x0d};

constexpr PciAddress gpio_address{0x12, 0};
constexpr PciAddress i2c_address(unsigned bus) { return {0x15, static_cast<uint8_t>(bus)}; }
constexpr unsigned gpio_pad(const Camera& camera, ModulePin pin) {
  return 8 * camera.port + static_cast<unsigned>(pin);
}

/// Buses are numbered from 0 without gaps, because a PCI slot needs its function 0.
unsigned i2c_buses_of(const Board& board);
bool has_gpios(const Board& board);

}  // namespace ipuemu
