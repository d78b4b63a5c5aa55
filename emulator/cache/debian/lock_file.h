#pragma once

#include <string>
#include <vector>

#include "base/files.h"

namespace ipuemu {

struct Pin {
  std::string package;
  std::string version;
  std::string suite;
};

std::vector<Pin> read_lock_file(const Path& file);
/// The pins of the program's own packages.lock.
const std::vector<Pin>& locked_packages();

}  // namespace ipuemu
