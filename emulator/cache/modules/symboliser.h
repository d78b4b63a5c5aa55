#pragma once

#include <functional>
#include <string>

#include "base/files.h"

namespace ipuemu {

/// The ELF file with the symbols of a module, or of the kernel if the name is empty; or no path.
using SymbolFinder = std::function<Path(const std::string& module)>;

/// Adds the file and line to each `function+0x1c/0x80 [module]` of a kernel report. A function
/// whose size in the file differs from the report's is not the same code, and is left alone.
std::string symbolise(const std::string& report, const SymbolFinder& find_symbols);

}  // namespace ipuemu
