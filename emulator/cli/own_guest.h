#pragma once

// The options for a guest that the user brings, by `serve` or `shell --disk`.

#include "cli/subcommand.h"
#include "vm/qemu/disk_machine.h"

namespace ipuemu {

struct Board;

inline constexpr const char* no_idle_checks =
    "the idle checks were skipped: only the built-in guest can say when its cameras are idle";

/// --lens, which says whether the ACPI table names the board's lenses.
class LensArgument {
 public:
  explicit LensArgument(bool by_default) : described_(by_default) {}

  void declare(Options& options);
  /// The board's table. Tells the user what the choice means for a board with a lens.
  Path acpi_table_for(Board board) const;

 private:
  bool described_;
};

/// --disk and the options that go with it.
class DiskArguments {
 public:
  void declare(Options& options);

  /// Whether the user named a disk. The other options are bad input without one.
  bool wanted() const;
  /// Examines the disks.
  DiskOptions options() const;
  const LensArgument& lens() const { return lens_; }

 private:
  std::vector<std::string> files_;
  DiskOptions options_;
  LensArgument lens_{false};
  std::vector<std::string> given_;
};

}  // namespace ipuemu
