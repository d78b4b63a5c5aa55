#pragma once

#include <string>
#include <vector>

#include "cache/modules/guest_kernel.h"
#include "cli/subcommand.h"

namespace ipuemu {

struct Board;
struct MachineOptions;

/// The MACHINE options, which every command that starts the hardware shares. What the user left
/// out is empty, so that a scenario can supply it.
struct MachineArguments {
  std::string board;
  std::string scene;
  std::optional<double> brightness;
  std::optional<double> temperature;
  std::optional<double> distance;
  std::optional<double> flicker;
  std::optional<uint64_t> seed;
  std::string pace;
  std::vector<std::string> faults;
  std::vector<std::string> waived_checks;
  std::string trace;
  std::string recording;
  std::vector<std::string> firmware;
  bool debug_firmware = false;

  std::string kernel;
  std::vector<std::string> drivers;
  std::vector<std::string> make_variables;
  std::vector<std::string> patches;
  std::vector<std::string> fixes;  ///< A scenario's own patches.
  std::string profile;
  std::string container;
  GuestOptions guest;  ///< As far as options set it directly; see guest_options().

  /// These options as the user gave them, for a command that repeats the run.
  std::vector<std::string> given;

  /// Declares the options of the hardware, and of the guest too unless the user brings one.
  void declare(Options& options, bool with_guest = true);

  /// Without --board, takes a board that uses what --driver and --patch change. Call it first.
  void choose_board();

  /// Loads the board and the scene and checks the faults' and checks' names.
  MachineOptions machine_options() const;
  KernelOptions kernel_options() const;
  /// The guest with its firmware container, but no kernel yet.
  GuestOptions plain_guest(const Board& chosen_board) const;
  /// Fetches the kernel and builds the drivers.
  GuestOptions guest_options(const Board& chosen_board) const;
};

/// Bad input if the board has no use for what --driver and --patch change.
void require_use_of_changes(const Board& board, const GuestOptions& prepared);

}  // namespace ipuemu
