#pragma once

// The kernel's modules together with the user's, and the IPU driver among them.

#include "cache/modules/driver_builds.h"

namespace ipuemu {

class GuestDrivers {
 public:
  /// Builds what the options need on this board.
  GuestDrivers(const KernelOptions& options, const Board& board);

  const KernelChoice& choice() const { return choice_; }
  const Kernel& kernel() const { return kernel_; }
  const BuiltDrivers& drivers() const { return drivers_; }
  const ModuleIndex& index() const { return index_; }
  /// What the guest loads. Empty if the module is built in, or there is none.
  Path file_of(const std::string& module) const;

  /// Of the driver that will bind the IPU of a board, which need not be the one above.
  DriverProfile expected_profile(const Board& board,
                                 const std::vector<std::string>& kernel_arguments = {}) const;

 private:
  KernelChoice choice_;
  Kernel kernel_;
  BootFiles files_;
  BuiltDrivers drivers_;
  ModuleIndex index_;
};

}  // namespace ipuemu
