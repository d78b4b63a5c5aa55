#pragma once

// The parts of the kernel's source that ipuemu builds or runs.

#include "cache/modules/kernel_choice.h"
#include "cache/modules/source_files.h"

namespace ipuemu {

/// Where the kernel keeps the driver of a generation.
struct StockDriver {
  std::string_view generation;
  std::string_view folder;
  std::string_view config;  ///< The option that builds it.
  std::string_view module;  ///< How the names of its modules begin.
  std::string_view main_file;
  std::string_view seeded_bugs;  ///< A file in driver/.
};

const StockDriver& stock_driver(const std::string& chip);

/// A tree with the IPU drivers, the I2C camera drivers and checkpatch: the kernel's own if the user
/// has one, or else an extract of Debian's source of that series.
Path source_tree(const KernelChoice& kernel);

/// The driver's files, with a Kbuild file that builds them outside the kernel's tree.
SourceFiles stock_driver_sources(const KernelChoice& kernel, const StockDriver& driver);

/// Writes those into an empty or new folder, with a GNUmakefile for plain `make`.
void check_out(const SourceFiles& sources, const KernelChoice& kernel, const Path& folder);

}  // namespace ipuemu
