#include "testing/report/tested.h"

#include <algorithm>

#include "base/text.h"

namespace ipuemu {
namespace {

template <class Element>
void add_missing(std::vector<Element>& all, const std::vector<Element>& more) {
  for (const Element& element : more) {
    if (std::ranges::count(all, element) == 0) all.push_back(element);
  }
}

}  // namespace

void add_tested(Provenance& all, const Provenance& more) {
  if (all.ipuemu.empty()) all.ipuemu = more.ipuemu;
  if (all.kernel.find(more.kernel) == std::string::npos)
    all.kernel += (all.kernel.empty() ? "" : ", ") + more.kernel;
  add_missing(all.profiles, more.profiles);
  add_missing(all.patches, more.patches);
  add_missing(all.notes, more.notes);
  for (const TestedModule& module : more.modules) {
    const auto known = std::ranges::find_if(all.modules, [&](const TestedModule& other) {
      return other.name == module.name && other.sha256 == module.sha256;
    });
    if (known == all.modules.end()) {
      all.modules.push_back(module);
    } else {
      known->state = std::max(known->state, module.state);
    }
  }
  std::ranges::stable_sort(all.modules, [](const TestedModule& a, const TestedModule& b) {
    return a.changed != b.changed ? a.changed : a.name < b.name;
  });
}

Provenance tested_in(const SuiteResult& suite) {
  Provenance all;
  for (const ScenarioResult& result : suite) add_tested(all, result.tested);
  return all;
}

std::set<std::string> unbound_changes(const Provenance& tested) {
  std::set<std::string> names;
  for (const TestedModule& module : tested.modules) {
    if (module.changed) names.insert(module.name);
  }
  for (const TestedModule& module : tested.modules) {
    if (module.changed && module.state == ModuleState::bound) names.erase(module.name);
  }
  return names;
}

std::vector<std::pair<std::string, std::string>> tested_rows(const Provenance& tested,
                                                             bool with_states) {
  if (tested.kernel.empty()) return {};
  std::vector<std::pair<std::string, std::string>> rows{{"ipuemu", tested.ipuemu},
                                                        {"kernel", tested.kernel},
                                                        {"profile", join(tested.profiles, ", ")}};
  for (const TestedPatch& patch : tested.patches)
    rows.emplace_back("patch", fmt::format("{:.12} {}", patch.sha256, patch.title));
  for (const TestedModule& module : tested.modules) {
    std::string value = fmt::format("{:.12} {} ({})", module.sha256, module.name, module.origin);
    if (with_states) value += fmt::format(", {}", name_of(module.state));
    rows.emplace_back("module", value);
  }
  for (const std::string& note : tested.notes) rows.emplace_back("note", note);
  return rows;
}

std::string describe(const Provenance& tested, bool with_states) {
  std::string text;
  for (const auto& [name, value] : tested_rows(tested, with_states))
    text += fmt::format("{:8}{}\n", name, value);
  return text;
}

}  // namespace ipuemu
