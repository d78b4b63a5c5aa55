#pragma once

// UNIX stream sockets.

#include "base/files.h"

namespace ipuemu {

/// A listening socket that never blocks. Throws a failure.
Fd listen_on(const Path& path);
/// No descriptor, with `errno` set, if nothing listens there.
Fd connect_to(const Path& path);

}  // namespace ipuemu
