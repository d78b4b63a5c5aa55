#pragma once

// Which modules a guest will load for a board, foretold from their aliases.

#include <set>

#include "cache/boot/boot_files.h"
#include "cache/boot/driver_profile.h"

namespace ipuemu {

struct Board;

/// Whether it has an alias for the board's IPU.
bool claims_ipu(const ModuleInfo& module, const Board& board);
/// Whether it has an alias for a sensor, a lens or an INT3472 device of the board.
bool claims_camera_part(const ModuleInfo& module, const Board& board);

/// These modules and all that they depend on.
std::set<std::string> with_dependencies(std::set<std::string> names, const ModuleIndex& index);
/// The drivers of the IPU, its subsystems and the cameras, with all that they depend on.
std::set<std::string> modules_for_board(const ModuleIndex& index, const Board& board);

/// The module that will bind the IPU, if any claims it.
std::optional<std::string> ipu_module_for(const ModuleIndex& index, const Board& board,
                                          const std::set<std::string>& changed,
                                          const std::vector<std::string>& kernel_arguments);

/// False only if it is another IPU driver's, or the driver of a part that the board lacks.
bool may_use(const Board& board, const DriverProfile& profile, const ModuleInfo& module);

}  // namespace ipuemu
