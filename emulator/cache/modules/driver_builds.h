#pragma once

// Turns the user's options into module builds.

#include "cache/modules/module_build.h"
#include "cache/modules/stock_source.h"

namespace ipuemu {

/// The stock driver with the options' patches.
ModuleBuild stock_build(const KernelChoice& kernel, const StockDriver& driver,
                        const KernelOptions& options);

/// The modules of `--driver` and `--patch`. With `debug_info` the IPU's driver is always among
/// them, because Debian's own modules have no symbols.
BuiltModules build_drivers(const KernelChoice& kernel, const StockDriver& driver,
                           const KernelOptions& options);

/// Our PSYS driver, for the IPU driver among `drivers` or else the stock one. None if that driver's
/// source is unknown, since the two share structures.
std::optional<ModuleBuild> psys_build(const KernelChoice& kernel, const StockDriver& driver,
                                      const KernelOptions& options, const BuiltModules& drivers);

}  // namespace ipuemu
