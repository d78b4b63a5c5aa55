#pragma once

#include "core/reports.h"

namespace ipuemu {

/// The checks, faults, trace events and probes of every built-in board. Not while a DeviceServer
/// exists, except that a result from an earlier call is reused.
const Catalog& machine_catalog();

}  // namespace ipuemu
