#pragma once

// Where the GPIO controller's registers are. The board's ACPI tables tell the guest the same.

#include <cstdint>

namespace ipuemu::gpio_layout {

constexpr uint32_t size = 0x1000;
constexpr uint32_t pad_count = 32;
constexpr uint32_t pad_ownership = 0x0d0;
constexpr uint32_t pad_locks = 0x110;
constexpr uint32_t host_ownership = 0x130;
constexpr uint32_t interrupt_status = 0x200;
constexpr uint32_t interrupt_enable = 0x210;
constexpr uint32_t first_pad = 0x600;
constexpr uint32_t pad_stride = 0x10;

}  // namespace ipuemu::gpio_layout
