#pragma once

#include <array>
#include <cstdint>

namespace ipuemu {

/// What a PCI function says about itself in configuration space.
struct PciIdentity {
  static constexpr unsigned bar_count = 6;

  uint16_t vendor = 0x8086;
  uint16_t device = 0;
  uint8_t revision = 0;
  uint32_t class_code = 0;
  bool multifunction = false;
  /// Sizes of the memory BARs, a 64-bit one by the index of its lower half; 0 for none.
  std::array<uint32_t, bar_count> bar_sizes{};
  bool bars_32_bit = false;  ///< Keeps every BAR below 4 GiB.

  // Where each capability is; 0 leaves it out.
  uint8_t express_at = 0;  ///< An integrated endpoint with function-level reset.
  uint8_t power_at = 0;
  uint8_t vendor_at = 0;
  uint8_t msi_at = 0;
  uint16_t ats_at = 0;
};

/// A function's place on bus 0.
struct PciAddress {
  uint8_t slot = 0;
  uint8_t function = 0;
};

}  // namespace ipuemu
