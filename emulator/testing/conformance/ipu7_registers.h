#pragma once

// The IPU7's registers as the Linux driver's headers have them. The suite judges the models, so
// nothing here may come from those.

#include <ipufw_ipu7.h>

#include <array>

#include "testing/conformance/test_host.h"

namespace ipuemu::reg {

// In BAR4.
constexpr unsigned pb_bar = 4;
constexpr uint32_t pb_interrupt_mask = 0x08;
constexpr uint32_t pb_tlb_hash_63_32 = 0x34;
constexpr uint32_t pb_tlb_hash_95_64 = 0x38;
constexpr uint32_t pb_misc_config = 0x64;

constexpr TestHost::Buttress buttress{
    .irq_status = 0x2000, .irq_clear = 0x200c, .to_cse = 0x250c, .from_cse = 0x2500};
constexpr uint32_t irq_enable = 0x2008;
constexpr uint32_t irq_mask = 0x2010;
constexpr uint32_t subsystem_irqs = bits(31, 30);
constexpr uint32_t cse_and_punit_irqs = bits(3, 0);
constexpr uint32_t tsc_command = 0x2014;
constexpr uint32_t tsc_control = 0x2018;
constexpr uint32_t select_pb_timestamp = bit(9);
constexpr uint32_t pb_timestamp_valid = 0x2038;
constexpr uint32_t node_power_request = 0x2108;
constexpr uint32_t node_power_status = 0x2110;
constexpr uint32_t node_power_busy = bit(31);
constexpr uint32_t both_nodes = bits(1, 0);
constexpr uint32_t power_status = 0x2114;
constexpr uint32_t tsc_sync_state = bits(12, 11);
constexpr uint32_t tsc_synced = 2 << 11;
constexpr uint32_t nde_control = 0x21a4;
constexpr uint32_t nde_active = 0xe2830;
constexpr uint32_t nde_idle = 0xe0bff;
constexpr uint32_t sleep_level_config = 0x21b0;
constexpr uint32_t sleep_level_status = 0x21b4;
constexpr uint32_t d2d_control = 0x21d4;
constexpr uint32_t d2d_enable = bit(0);
constexpr uint32_t d2d_ack = bit(4);
constexpr uint32_t security_control = 0x2318;
constexpr uint32_t setup_state = bits(4, 0);
constexpr uint32_t authenticated = bit(1);
constexpr uint32_t firmware_source_size = 0x2338;
constexpr uint32_t firmware_source_base = 0x233c;
constexpr uint32_t clock_gating = 0x3014;
constexpr uint32_t boot_loader_status = 0x401c;
constexpr uint32_t boot_loader_magic = 0xb00710ad;

/// What ISYS and PSYS each have of their own.
struct Subsystem {
  uint32_t workpoint;
  uint32_t ratio;
  uint32_t powered;         ///< In power_status.
  uint32_t clock_override;  ///< In sleep_level_config.
  uint32_t clock_owned;     ///< In sleep_level_status.
  uint32_t control;         ///< The microcontroller's.
  uint32_t start_address;
  uint32_t boot_params;
  uint32_t interrupts;  ///< The controller for the firmware's.
  uint32_t interrupt_mask;
};

constexpr Subsystem isys{.workpoint = 0x2104,
                         .ratio = 0x1b,
                         .powered = bits(1, 0),
                         .clock_override = bit(1),
                         .clock_owned = bit(9),
                         .control = 0x2200,
                         .start_address = 0x2204,
                         .boot_params = IPUFW_IS_BOOT_PARAMS,
                         .interrupts = 0x234000,
                         .interrupt_mask = 0xf};
constexpr Subsystem psys{.workpoint = 0x2100,
                         .ratio = 0x14,
                         .powered = bits(5, 4),
                         .clock_override = bit(2),
                         .clock_owned = bit(10),
                         .control = 0x2208,
                         .start_address = 0x220c,
                         .boot_params = IPUFW_PS_BOOT_PARAMS,
                         .interrupts = 0x134000,
                         .interrupt_mask = 0x1};

constexpr uint32_t workpoint_on = 0x8000;
constexpr uint32_t workpoint_off = 0x8;
constexpr uint32_t control_reset = bit(0);
constexpr uint32_t control_run = bit(1);
constexpr uint32_t control_wakeup = bit(2);

struct Mmu {
  uint32_t base;
  uint32_t zlx;
  uint32_t uao_plane;
  uint32_t streams;
  uint32_t lunar_lake_streams;
};

constexpr auto isys_mmus = std::to_array<Mmu>({{0x274000, 0x278000, 0x27c000, 3, 3},
                                               {0x275000, 0x279000, 0x27d000, 3, 3},
                                               {0x276000, 0x27a000, 0x27e000, 16, 8},
                                               {0x277000, 0x27b000, 0x27f000, 16, 16}});
// The last one's plane 0 leads to TLB 0, so it has plane 1 here.
constexpr auto psys_mmus = std::to_array<Mmu>({{0x148000, 0x150000, 0x156000, 16, 20},
                                               {0x149000, 0x151000, 0x157000, 10, 10},
                                               {0x14a000, 0x14e000, 0x154000, 22, 40},
                                               {0x14b000, 0x14f000, 0x155004, 32, 40}});
constexpr uint32_t mmu_invalidate = 0x00;
constexpr uint32_t mmu_page_table = 0x08;
constexpr uint32_t mmu_user_info = 0x0c;
constexpr uint32_t mmu_refill_id = 0x10;
constexpr uint32_t mmu_blocks = 0x54;  ///< Each stream's in level 1, then in level 2.
constexpr uint32_t zlx_axi_pool = 0x00;

constexpr uint32_t csi_interrupts = 0x2c9000;
constexpr uint32_t csi_aggregation = 0x2c9224;

constexpr uint32_t csi_host(unsigned port) { return 0x2c0000 + 0x2000 * port; }
constexpr uint32_t host_lanes = 0x04;
constexpr uint32_t host_resetn = 0x08;
constexpr uint32_t host_phy_shutdownz = 0x40;
constexpr uint32_t host_dphy_rstz = 0x44;
constexpr uint32_t host_interrupts = 0xc00;

constexpr uint32_t phy_control(unsigned port) { return 0x2d3400 + 0x1000 * port; }
constexpr uint32_t phy_reset = 0x18;
constexpr uint32_t phy_shutdown = 0x1c;
constexpr uint32_t phy_ready = 0x24;
constexpr uint32_t phy_force_clock_lane = 0x28;
constexpr uint32_t phy_clock_lane = 0x2c;
constexpr uint32_t phy_force_lanes = 0x44;
constexpr uint32_t phy_lanes = 0x48;

// The PHY's own registers have 16 bits.
constexpr uint32_t phy(unsigned port) { return 0x280000 + 0x10000 * port; }
constexpr uint32_t lane_step = 0x400;
constexpr uint32_t startup_dphy(unsigned number) { return 0x1800 + 2 * number; }
constexpr uint32_t afe_lane_control(unsigned number) { return 0x2040 + 2 * number; }
constexpr uint32_t ddl_calibration(unsigned number) { return 0x1c40 + 2 * number; }
constexpr uint32_t core_common(unsigned number) { return 0x3880 + 2 * number; }
constexpr uint32_t lane_hs_rx(unsigned number) { return 0x6100 + 2 * number; }
constexpr uint32_t lane_config_1 = 0x6002;
constexpr uint32_t lane_low_power = 0x6080;
constexpr uint32_t deskew_memory = 0x3fe0;
/// Those that the driver must write, and whose values nothing here looks at.
constexpr auto phy_tuning = std::to_array<uint32_t>({
    0x1804, 0x180c, 0x1810, 0x1820, 0x1822, 0x184c,  // Start-up and band gap.
    0x1c02, 0x1c04, 0x1c06, 0x1c0a, 0x1c0c, 0x1c10,  // Oscillator calibration.
    0x1c40, 0x1c42, 0x1c44, 0x1c48, 0x1c4c, 0x1c4e,  // Delay line calibration.
    0x1c6c, 0x1c80, 0x1ca0,                          // Common, termination and offset calibration.
    0x3840, 0x3842, 0x3846, 0x384c, 0x384e,          // Analogue front end.
    0x388c, 0x39e0, 0x39e4,                          // Common and analogue control.
    0x7080, 0x7100, 0x710e,                          // Clock lane.
});

}  // namespace ipuemu::reg
