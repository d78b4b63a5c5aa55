#pragma once

#include "agent/protocol.h"

namespace ipuemu::agent {

/// Which modules are loaded and bound, from sysfs alone, so that no device wakes up.
protocol::Survey survey();

}  // namespace ipuemu::agent
