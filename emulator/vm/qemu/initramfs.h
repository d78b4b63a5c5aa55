#pragma once

#include "cache/boot/boot_files.h"
#include "cache/boot/guest_options.h"

namespace ipuemu {

/// Writes the guest's writable root as a cpio archive: the agent, the modules that mount the rest,
/// the caller's own modules, and the module lists for this boot. `scratch` is an empty folder.
void write_initramfs(const Path& file, const Kernel& kernel, const BootFiles& files,
                     const GuestOptions& guest, const Path& scratch);

}  // namespace ipuemu
