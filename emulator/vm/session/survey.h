#pragma once

// Whether the user's code ran in a guest.

#include <map>
#include <string>
#include <vector>

#include "cache/boot/provenance.h"

namespace ipuemu {

struct GuestSurvey {
  std::map<std::string, ModuleState> modules;  ///< Every loaded one.
  std::string ipu_module;  ///< Whose driver holds the IPU's PCI function; empty if none does.
  std::vector<std::string> entities;  ///< The names of the video4linux nodes.
};

/// Only ever raises a state: a module that was bound once has run.
void note_states(Provenance& tested, const GuestSurvey& survey);

/// Empty unless some modules are changed and none of them is bound; then a sentence that names
/// them. If `probe_may_fail`, as without firmware or after a fault, it is enough to be loaded.
std::string why_untested(const Provenance& tested, bool probe_may_fail);

}  // namespace ipuemu
