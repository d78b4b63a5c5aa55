#include "ipu/ipu6/variant.h"

#include <algorithm>

namespace ipuemu {
namespace {

constexpr auto variants = std::to_array<Ipu6Variant>({
    {.name = "ipu6",  // Tiger Lake
     .pci_device = 0x9a19,
     .sku = 0,
     .has_msi = true,
     .port_count = 8},
    {.name = "ipu6se",  // Jasper Lake
     .pci_device = 0x4e19,
     .sku = 1,
     .has_msi = true,
     .reference_hertz = 19'200'000,
     .component_hash = ComponentHash::sha256,
     .psys_spc = 0x110000,
     .phy = Ipu6PhyKind::jsl,
     .error_count = 19,
     .page_bytes = 1024},
    {.name = "ipu6ep",  // Alder Lake
     .pci_device = 0x465d,
     .sku = 3,
     .enhanced_iwake = true},
    {.name = "ipu6epmtl",  // Meteor Lake
     .pci_device = 0x7d19,
     .sku = 4,
     .port_count = 6,
     .phy = Ipu6PhyKind::dwc,
     .port_interrupts = 0x238700,
     .firmware_access = 0x236000,
     .enhanced_iwake = true},
});

}  // namespace

PciIdentity Ipu6Variant::pci_identity() const {
  return {.device = pci_device,
          .revision = 1,
          .class_code = 0x048000,
          .bar_sizes = {16U << 20},
          .express_at = 0x70,
          .power_at = 0xd0,
          .msi_at = has_msi ? uint8_t{0xac} : uint8_t{0}};
}

const Ipu6Variant* find_ipu6_variant(std::string_view name) {
  const auto* found = std::ranges::find(variants, name, &Ipu6Variant::name);
  return found == variants.end() ? nullptr : found;
}

}  // namespace ipuemu
