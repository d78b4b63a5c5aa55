#pragma once

#include <array>
#include <string_view>

#include "platform/pci/identity.h"

namespace ipuemu {

/// Where one MMU, its prefetcher (ZLX) and its plane table (UAO) are in BAR0.
struct MmuLayout {
  const char* name;
  uint32_t base;
  uint32_t zlx;
  uint32_t uao;
  unsigned streams;
};

/// In order: firmware reads, firmware writes, and two for pixels.
using MmuLayouts = std::array<MmuLayout, 4>;

enum class TimestampSource {
  own_counter,  ///< Synchronised on command.
  bridge,       ///< Taken from the PCI bridge, once selected.
};

struct PhyLayout {
  unsigned lanes;
  unsigned clock_lane;  ///< Which analogue lane carries the clock.
};

/// All that differs between the chips of the IPU7 family.
struct Ipu7Variant {
  static constexpr unsigned port_count = 4;

  std::string_view name;
  uint16_t pci_device;
  uint32_t sku;
  TimestampSource timestamps;
  std::array<PhyLayout, port_count> phys;
  bool ports_aggregate;  ///< Port 0 can borrow port 1's PHY for four lanes.
  /// Frame ends have an interrupt controller of their own, and each port three interrupts, not two.
  bool separate_frame_end;
  MmuLayouts isys_mmus;
  MmuLayouts psys_mmus;

  PciIdentity pci_identity() const;
};

/// Null for an unknown name.
const Ipu7Variant* find_ipu7_variant(std::string_view name);

}  // namespace ipuemu
