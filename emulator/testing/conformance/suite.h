#pragma once

// The conformance suite: a driver that needs no VM tries a firmware, case by case.

#include <span>
#include <string>

#include "core/reports.h"

namespace ipuemu {

class FirmwareLibrary;
class Rig;

struct ConformanceCase {
  enum class Level {
    required,  ///< A driver relies on it.
    advised,   ///< The ABI has it, or it concerns a driver's mistake.
  };

  const char* name;
  Level level;
  const char* rule;
  void (*run)(Rig& rig);
  const char* chip = "ipu7.5";
  bool secure = true;
};

std::span<const ConformanceCase> isys_cases();
std::span<const ConformanceCase> psys_cases();
/// Throws a bad-input Error if there is no suite for that microcontroller.
std::span<const ConformanceCase> cases_for(const FirmwareLibrary& library);

/// Runs a case on a machine of its own. Returns what the firmware did wrong; empty if nothing.
std::string run_case(const ConformanceCase& test, const FirmwareLibrary& library,
                     const std::vector<TraceSink*>& sinks = {});

}  // namespace ipuemu
