#pragma once

#include <sysc/kernel/sc_time.h>

#include "core/types.h"

namespace ipuemu {

// Simulation sets the kernel's resolution to SimTime's.
inline sc_core::sc_time to_kernel_time(SimTime time) {
  return sc_core::sc_time::from_value(static_cast<uint64_t>(time.count()));
}

inline SimTime from_kernel_time(const sc_core::sc_time& time) { return SimTime(time.value()); }

}  // namespace ipuemu
