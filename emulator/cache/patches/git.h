#pragma once

#include "base/process.h"

namespace ipuemu {

/// Runs git in a folder as if there were no repository and no configuration anywhere.
ProcessResult run_git(const Arguments& arguments, const Path& folder, const Path& input = {});

}  // namespace ipuemu
