// All that ipuemu knows of one IPU driver. docs/profiles.md describes each key.
#pragma once

#include <string>
#include <vector>

#include "base/files.h"
#include "base/text.h"

namespace ipuemu {

class JsonValue;

struct KnownBug {
  std::string summary;
  Pattern signature;
  /// Further problems that follow from it, which count as known only if the signature shows.
  std::vector<Pattern> effects{};
  std::vector<std::string> scenarios{};  ///< Those that exist to show it.
  /// Scenarios that meet it on their way, in a step in which one of `faults` fires.
  std::vector<std::string> tolerated_in{};
  std::vector<std::string> faults{};
  bool intermittent = false;  ///< A race, which may show in one run and not in the next.
};
void store(const JsonValue& value, KnownBug& bug);
void store(const JsonValue& value, Pattern& pattern);

struct DriverProfile {
  std::string name;
  std::string summary;
  std::vector<std::string> generations;  ///< Of the chips that it drives.
  std::vector<std::string> modules;      ///< The first is the one that binds the PCI device.
  /// Text in that module's file, which tells it from another driver of the same name. May be empty.
  std::string marker;

  std::string folder;     ///< In the kernel's tree; empty for a driver from elsewhere.
  std::string config;     ///< The option that builds that folder.
  std::string main_file;  ///< The one by which a copy of the folder is recognised.
  bool takes_psys_driver = false;

  std::vector<std::string> needs_msi;  ///< The chips on which it cannot use INTx.
  Pattern receiver_name;               ///< Of its entities, without their numbers.
  Pattern capture_name;
  std::vector<Pattern> harmless_lines;
  std::vector<KnownBug> known_bugs;

  std::vector<Path> patches;  ///< Fixes for its known bugs, each named by its file's stem.
  Path seeded_bugs;
  Path correct_changes;  ///< A folder of patches.
};

/// A built-in profile by its name, or the user's file. Throws Error (bad input).
DriverProfile load_profile(const std::string& name_or_file);
/// In order of name.
const std::vector<DriverProfile>& built_in_profiles();

/// The built-in profile for this module when it drives a chip of this generation. For an unknown
/// module it is one that knows nothing but the name. `file` is empty for a built-in module.
DriverProfile profile_for(const std::string& module, const Path& file, std::string_view generation);

}  // namespace ipuemu
