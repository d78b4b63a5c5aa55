#pragma once

// What a board's hardware and its ACPI tables must agree on.

#include <array>

#include "machine/board/board.h"
#include "platform/pci/identity.h"

namespace ipuemu {

constexpr unsigned most_csi2_ports = 8;
constexpr unsigned most_cameras = 4;
constexpr unsigned i2c_bus_count = 4;

struct Csi2Port {
  unsigned most_lanes = 0;  ///< 0 past the chip's last port.
  /// The port whose lanes it takes when it has more than 2.
  std::optional<unsigned> borrows{};
};

struct Platform {
  std::string_view chip;
  std::string_view generation;
  uint16_t first_i2c_id;
  uint16_t gpio_id;
  std::array<Csi2Port, most_csi2_ports> ports;
};

inline constexpr std::array platforms{
    Platform{
        "ipu6", "ipu6", 0xa0e8, 0xa0a0, {{{2}, {4, 0}, {4, 3}, {2}, {2}, {4, 4}, {4, 7}, {2}}}},
    Platform{"ipu6se", "ipu6", 0x4de8, 0x4da0, {{{4, 1}, {2}, {4, 3}, {2}}}},
    Platform{"ipu6ep", "ipu6", 0x51e8, 0x51a0, {{{2}, {4, 0}, {4, 3}, {2}}}},
    Platform{"ipu6epmtl", "ipu6", 0x7e78, 0x7e20, {{{4, 1}, {2}, {4, 3}, {2}, {4, 5}, {2}}}},
    Platform{"ipu7", "ipu7", 0xa878, 0xa820, {{{4}, {2}, {2}, {4}}}},
    Platform{"ipu7.5", "ipu7", 0xe478, 0xe420, {{{4, 1}, {2}, {2}, {2}}}}};

const Platform& platform_of(const Board& board);

/// The INT3472 GPIO type that names each ModulePin.
constexpr std::array<uint8_t, module_pin_names.size()> int3472_types{0x10, 0x0b, 0x12,
                                                                     0x0c, 0x00, 0x0d};

constexpr PciAddress gpio_address{0x12, 0};
constexpr PciAddress i2c_address(unsigned bus) { return {0x15, static_cast<uint8_t>(bus)}; }
/// Each camera has eight pads: those of its port, or past port 3 the first that are free.
unsigned gpio_pad(const Board& board, const Camera& camera, ModulePin pin);

/// Buses are numbered from 0 without gaps, because a PCI slot needs its function 0.
unsigned i2c_buses_of(const Board& board);
bool has_gpios(const Board& board);

}  // namespace ipuemu
