#pragma once

// The heading of every report: what was tested.

#include <set>
#include <string>
#include <utility>
#include <vector>

#include "testing/report/results.h"

namespace ipuemu {

/// Adds what `all` lacks. A module keeps the furthest state that it reached.
void add_tested(Provenance& all, const Provenance& more);
Provenance tested_in(const SuiteResult& suite);

/// The names of the changed modules that never bound.
std::set<std::string> unbound_changes(const Provenance& tested);

/// A name and a value for each fact. Before a run, no module has a state to tell.
std::vector<std::pair<std::string, std::string>> tested_rows(const Provenance& tested,
                                                             bool with_states = true);
/// Those rows as lines.
std::string describe(const Provenance& tested, bool with_states = true);

}  // namespace ipuemu
