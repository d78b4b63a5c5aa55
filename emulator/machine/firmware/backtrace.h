#pragma once

#include <cstdint>
#include <vector>

#include "base/files.h"

namespace ipuemu {

struct StackFrame {
  Path file;
  uint64_t offset = 0;
  std::string symbol;  ///< An exported one, if there is one.
};

/// A line for each frame down to the library's handler, each after a newline. Frames in the library
/// get their source lines, if it has them.
std::string describe_stack(std::vector<StackFrame> frames, const Path& library);

}  // namespace ipuemu
