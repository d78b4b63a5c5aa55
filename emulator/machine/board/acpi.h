#pragma once

#include <string>

#include "machine/board/board.h"

namespace ipuemu {

/// The board's SSDT for QEMU's q35 machine, as source for iasl.
std::string acpi_source(const Board& board);

}  // namespace ipuemu
