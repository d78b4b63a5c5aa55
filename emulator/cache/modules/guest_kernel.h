#pragma once

// From the user's options to the kernel and modules that a guest boots.

#include <string>
#include <vector>

#include "cache/boot/guest_options.h"

namespace ipuemu {

struct Board;

struct KernelOptions {
  /// A Debian version or release, an image or a kernel build folder. Empty is the default kernel.
  std::string kernel{};
  /// Kernel-module folders, .ko files or folders of them. Each folder sees the symbols that the
  /// folders before it export.
  std::vector<Path> drivers{};
  std::vector<std::string> make_variables{};  ///< NAME=VALUE, for the folders in `drivers`.
  /// Names from the profiles, files, folders, or "-" for standard input. They go onto copies of
  /// the folders in `drivers` and of the kernel's source.
  std::vector<std::string> patches{};
  bool debug_info = false;  ///< Builds with types and variables for gdb, not only line numbers.
  std::string profile{};    ///< A name or a file. Empty follows the driver that will bind.
  /// A scenario's own patches. They go before `patches`, make no module count as changed, and are
  /// left out with a note where they do not fit the user's changes.
  std::vector<std::string> fixes{};
};

struct Module {
  std::string name;      ///< With underscores, as the kernel prints it.
  Path file;             ///< What the guest loads.
  Path symbols;          ///< The same module with its debug information.
  Path sources{};        ///< Where its source files are, if that is known.
  std::string origin{};  ///< As in TestedModule.
  bool changed = false;
};

struct GuestKernel {
  Kernel kernel;
  Path vmlinux{};  ///< With symbols, or empty.
  /// What the board needs and the kernel lacks, and what replaces the kernel's own modules.
  std::vector<Module> modules{};
};

/// Fetches and builds whatever is not in the cache yet, and sets `kernel`, `modules`,
/// `symbolise`, `tested` and `profile` of `guest`. A failed build throws a failure with the
/// compiler's words. Several processes may do this at once.
GuestKernel prepare_kernel(const KernelOptions& options, const Board& board, GuestOptions& guest);

/// The profile of the kernel's own driver for the board's IPU. `kernel` is as for `--kernel`.
DriverProfile stock_profile(const std::string& kernel, const Board& board);

/// The names that KernelOptions::patches knows.
std::vector<std::string> built_in_patches();

}  // namespace ipuemu
