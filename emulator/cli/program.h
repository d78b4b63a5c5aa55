#pragma once

// What --help, the manual page and completion all say of the program as a whole.

#include "cli/subcommand.h"

namespace ipuemu {

constexpr const char* program_summary =
    "Intel IPU6 and IPU7 camera hardware in software, for unmodified Linux guests";

constexpr const char* exit_statuses =
    "0 success; 1 a scenario failed; 2 bad usage or input; 120 guest oops or panic;\n"
    "121 a check was violated; 124 time-out; 125 set-up, build or emulator failure.";

/// Such as "ipuemu 0.1.0".
std::string program_version();

/// The options that every command takes.
struct Verbosity {
  bool verbose = false;
  bool quiet = false;

  void declare(Options& options) {
    options.flag("-v,--verbose", "Also log each step and the guest's console", verbose);
    options.flag("-q,--quiet", "Log only warnings and errors", quiet);
  }
};

}  // namespace ipuemu
