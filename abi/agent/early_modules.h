#pragma once

#include <array>

namespace ipuemu {

/// What the agent needs before it can mount its disks, in order. Before 6.14 EROFS also needs the
/// CRC, which no dependency names.
constexpr std::array early_modules{"virtio_pci", "virtio_console", "virtio_blk", "crc32c_generic",
                                   "erofs"};

}  // namespace ipuemu
