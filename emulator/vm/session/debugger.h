#pragma once

#include "cache/modules/guest_kernel.h"

namespace ipuemu {

class Session;

/// Writes a script into the session's folder, and returns its path. With it, `gdb -x` attaches to
/// the booted guest through `socket` and knows the symbols of the kernel and of its built modules.
Path write_gdb_script(Session& session, const GuestKernel& kernel, const Path& socket);

}  // namespace ipuemu
