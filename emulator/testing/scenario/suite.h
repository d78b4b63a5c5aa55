#pragma once

// Which scenarios a command means.

#include "testing/report/results.h"
#include "testing/scenario/scenario.h"

namespace ipuemu {

using Suite = std::vector<Scenario>;

/// Each argument is a file, a folder to search, or the name of a built-in scenario or folder. None
/// means every built-in scenario. The result is in order of name. `board` is what `--board` names.
Suite find_scenarios(const std::vector<std::string>& arguments, const std::string& board = {});

/// The scenarios that have any of the tags. A tag that none has is bad input.
Suite with_tags(Suite suite, const std::vector<std::string>& tags);

/// Reads "I/N".
Shard parse_shard(const std::string& text);
/// One of `count` parts of about equal duration, longest scenario first. The split depends on
/// nothing but the scenario files, so that separate machines agree on it.
Suite take_shard(Suite suite, Shard shard);

}  // namespace ipuemu
