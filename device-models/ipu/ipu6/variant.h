#pragma once

#include <string_view>

#include "ipu/cse/package_directory.h"
#include "platform/pci/identity.h"

namespace ipuemu {

enum class Ipu6PhyKind { mcd, jsl, dwc };

/// All that differs between the chips of the IPU6 family.
struct Ipu6Variant {
  std::string_view name;
  uint16_t pci_device = 0;
  uint32_t sku = 0;
  bool has_msi = false;
  uint32_t reference_hertz = 38'400'000;
  ComponentHash component_hash = ComponentHash::sha384;
  uint32_t psys_spc = 0x118000;

  unsigned port_count = 4;
  Ipu6PhyKind phy = Ipu6PhyKind::mcd;
  unsigned error_count = 20;            ///< The receiver's kinds of error.
  uint32_t port_interrupts = 0x238200;  ///< The controller that gathers the ports' interrupts.
  uint32_t firmware_access = 0x237000;  ///< The registers that open the ports to the firmware.

  uint32_t page_bytes = 2048;  ///< Of the pixel buffer.
  /// iWake opens the path to memory directly, so the wait for it does not depend on LTR.
  bool enhanced_iwake = false;

  PciIdentity pci_identity() const;
};

/// Null for an unknown name.
const Ipu6Variant* find_ipu6_variant(std::string_view name);

}  // namespace ipuemu
