#pragma once

// Tells one problem from another.

#include <string>

#include "base/text.h"
#include "testing/report/results.h"

namespace ipuemu {

/// What stays the same when a problem shows again: no time, address or count is part of it.
std::string cause_of(const Problem& problem);

/// Whether the pattern is found in the report of a WARN, and spells out the function or the file of
/// one of its lines. "*" or "failed" could be any WARN's.
bool is_signature_of_warning(const Pattern& pattern, std::string_view report);

}  // namespace ipuemu
