#pragma once

#include "core/types.h"

/// The events of the buttress's interrupt controller.
namespace ipuemu::buttress_irq {
constexpr uint32_t cse_took_command = bit(0);
constexpr uint32_t cse_replied = bit(1);
constexpr uint32_t cse_status_changed = bit(2);
constexpr uint32_t power_unit = bit(3);
constexpr uint32_t isys_fatal = bit(26);
constexpr uint32_t psys_fatal = bit(27);
constexpr uint32_t isys = bit(30);
constexpr uint32_t psys = bit(31);
}  // namespace ipuemu::buttress_irq
