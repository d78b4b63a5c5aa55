#pragma once

// The one interface between device models and a transport such as vfio-user.

#include <span>

#include "core/guest_memory.h"
#include "platform/pci/identity.h"

namespace ipuemu {

/// What a function can do to the machine that it is plugged into, besides DMA.
class PciHost {
 public:
  virtual ~PciHost() = default;
  virtual void set_intx(bool level) = 0;
  virtual void send_msi() = 0;
};

/// What the machine can do to a function. Offsets and sizes may be anything.
class PciDevice {
 public:
  /// A region is a BAR by its index, or this. VFIO and recordings number them alike.
  static constexpr unsigned config_region = 7;

  virtual ~PciDevice() = default;
  virtual const PciIdentity& identity() const = 0;
  virtual void region_read(unsigned region, uint32_t offset, std::span<std::byte> data) = 0;
  virtual void region_write(unsigned region, uint32_t offset, std::span<const std::byte> data) = 0;
  /// As at power-on.
  virtual void bus_reset() = 0;
  /// The guest has turned MSI on or off. A transport may keep that bit of the capability to itself.
  virtual void use_msi(bool enabled) = 0;
  virtual GuestMemory& memory() = 0;
  /// Null unplugs.
  virtual void plug_into(PciHost* host) = 0;

  /// 0 for a region that the function lacks.
  uint32_t region_size(unsigned region) const {
    if (region == config_region) return identity().express_at != 0 ? 0x1000 : 0x100;
    return region < PciIdentity::bar_count ? identity().bar_sizes[region] : 0;
  }
};

struct PciSlot {
  PciAddress address;
  PciDevice* device = nullptr;
};

}  // namespace ipuemu
