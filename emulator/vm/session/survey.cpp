#include "vm/session/survey.h"

#include <algorithm>

#include "base/text.h"

namespace ipuemu {

void note_states(Provenance& tested, const GuestSurvey& survey) {
  for (TestedModule& module : tested.modules) {
    const auto found = survey.modules.find(module.name);
    if (found != survey.modules.end()) module.state = std::max(module.state, found->second);
  }
}

std::string why_untested(const Provenance& tested, bool probe_may_fail) {
  const ModuleState enough = probe_may_fail ? ModuleState::loaded : ModuleState::bound;
  std::vector<std::string> causes;
  for (const TestedModule& module : tested.modules) {
    if (!module.changed) continue;
    if (module.state >= enough) return {};
    causes.push_back(module.name + (module.state == ModuleState::loaded
                                        ? " was loaded but bound no device"
                                        : " was never loaded"));
  }
  return causes.empty() ? "" : "none of your changes was tested: " + join(causes, ", ");
}

}  // namespace ipuemu
