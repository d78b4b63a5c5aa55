#pragma once

#include "base/files.h"

namespace ipuemu {

enum class BootFirmware { uefi, bios };

/// A user's disk image, as far as its first sectors tell.
struct DiskImage {
  Path file;
  bool is_optical = false;
  /// False for a raw image with neither a partition table nor a boot sector.
  bool may_boot = true;
  /// BIOS for an MBR with no EFI partition, and UEFI for all else.
  BootFirmware likely_firmware = BootFirmware::uefi;
};

/// Throws bad input for a file that QEMU would take for a disk full of noise, such as a compressed
/// image.
DiskImage examine_disk(const Path& file);

}  // namespace ipuemu
