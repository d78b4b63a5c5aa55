#pragma once

#include "base/files.h"

namespace ipuemu {

/// An EROFS image of the guest's /usr: a shell, v4l-utils, libcamera and Intel's firmware.
Path guest_root_image();
/// The guest's /opt/ipuemu, with our own programs. In the initramfs they would slow every boot.
Path guest_programs_image();

}  // namespace ipuemu
