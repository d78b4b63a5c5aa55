#pragma once

// Which boards use what `--driver` and `--patch` change.

#include <string>
#include <vector>

#include "cache/modules/guest_kernel.h"

namespace ipuemu {

/// Whether the board may use a changed module; true if nothing is changed. A module is ruled out
/// only if it is another IPU driver's, or the driver of a part that the board lacks.
bool uses_changes(const Board& board, const GuestOptions& prepared);

/// The generations, "ipu6" or "ipu7", whose IPU driver is changed.
std::vector<std::string> changed_generations(const KernelOptions& options);

/// The name of a built-in board that uses the changes: ptl if it does, adl for the IPU6 driver, or
/// else the first. Throws bad input, naming the modules, if none does.
std::string board_for_changes(const KernelOptions& options);

}  // namespace ipuemu
