#pragma once

#include "core/types.h"
#include "vm/session/session.h"

namespace ipuemu {

/// Board `ptl` before the colour chart, with noise and shading on as always.
std::unique_ptr<Session> boot_default_board(Pace pace);
/// Throws unless the job succeeded.
JobResult checked(JobResult job);

}  // namespace ipuemu
