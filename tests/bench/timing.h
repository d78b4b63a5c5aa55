#pragma once

#include "base/process.h"

namespace ipuemu {

double seconds_since(Clock::time_point start);

/// Runs `ipuemu`, which must succeed. The seconds from its start until `file` appears, or else
/// until it ends.
double time_ipuemu(Arguments arguments, const Path& file = {});

}  // namespace ipuemu
