#include "ipu/ipu7/variant.h"

namespace ipuemu {
namespace {

constexpr MmuLayouts isys_mmus(unsigned m0_streams) {
  return {{{"IS_MMU_FW_RD", 0x274000, 0x278000, 0x27c000, 3},
           {"IS_MMU_FW_WR", 0x275000, 0x279000, 0x27d000, 3},
           {"IS_MMU_M0", 0x276000, 0x27a000, 0x27e000, m0_streams},
           {"IS_MMU_M1", 0x277000, 0x27b000, 0x27f000, 16}}};
}

constexpr MmuLayouts psys_mmus(unsigned firmware_streams, unsigned read_streams,
                               unsigned write_streams) {
  return {{{"PS_MMU_FW_RD", 0x148000, 0x150000, 0x156000, firmware_streams},
           {"PS_MMU_FW_WR", 0x149000, 0x151000, 0x157000, 10},
           {"PS_MMU_SRT_RD", 0x14a000, 0x14e000, 0x154000, read_streams},
           {"PS_MMU_SRT_WR", 0x14b000, 0x14f000, 0x155000, write_streams}}};
}

constexpr std::array<Ipu7Variant, 2> variants{{
    {.name = "ipu7",  // Lunar Lake
     .pci_device = 0x645d,
     .sku = 0,
     .timestamps = TimestampSource::own_counter,
     .phys = {{{4, 2}, {2, 1}, {2, 1}, {4, 2}}},
     .ports_aggregate = false,
     .separate_frame_end = false,
     .isys_mmus = isys_mmus(8),
     .psys_mmus = psys_mmus(20, 40, 40)},
    {.name = "ipu7.5",  // Panther Lake
     .pci_device = 0xb05d,
     .sku = 1,
     .timestamps = TimestampSource::bridge,
     .phys = {{{2, 1}, {2, 1}, {2, 1}, {2, 1}}},
     .ports_aggregate = true,
     .separate_frame_end = true,
     .isys_mmus = isys_mmus(16),
     .psys_mmus = psys_mmus(16, 22, 32)},
}};

}  // namespace

PciIdentity Ipu7Variant::pci_identity() const {
  return {.device = pci_device,
          .revision = 4,
          .class_code = 0x048000,
          .bar_sizes = {32U << 20, 0, 0, 0, 4096, 0},
          .express_at = 0x40,
          .power_at = 0x80,
          .vendor_at = 0x90,
          .msi_at = 0xd0,
          .ats_at = 0x100};
}

const Ipu7Variant* find_ipu7_variant(std::string_view name) {
  for (const Ipu7Variant& variant : variants) {
    if (variant.name == name) return &variant;
  }
  return nullptr;
}

}  // namespace ipuemu
