#pragma once

#include <string>
#include <vector>

#include "base/files.h"

namespace ipuemu {

/// What a kernel module says about itself. Names are spelled with underscores.
struct ModuleInfo {
  std::string name;
  std::vector<std::string> dependencies{};
  std::vector<std::string> aliases{};
  std::string release{};  ///< Of the kernel that it was built for.
};

/// A module's bytes, uncompressed.
std::string read_module(const Path& module);
/// Reads its .modinfo section.
ModuleInfo read_module_info(const Path& module);
/// "intel_ipu7" for intel-ipu7.ko.xz; empty for a file that is no module.
std::string module_name(const Path& file);

/// Whether the file is an ELF kernel that QEMU can start directly, through its PVH entry point.
bool has_pvh_entry(std::string_view kernel);

}  // namespace ipuemu
