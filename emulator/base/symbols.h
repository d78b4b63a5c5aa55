#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "base/files.h"

struct Dwfl;
struct Dwfl_Module;

namespace ipuemu {

/// The functions and source lines of an ELF file: a library, a kernel or a module. One that cannot
/// be read has none.
class Symbols {
 public:
  struct Function {
    uint64_t address = 0;
    uint64_t size = 0;
  };
  struct Place {
    std::string function;  ///< Empty if it is not known.
    std::string line;      ///< "dma.c:241", or empty.
  };

  explicit Symbols(const Path& file);

  std::vector<Function> functions_named(std::string_view name) const;
  /// Where the code at an address is from, and then the places that it was inlined into.
  std::vector<Place> places(uint64_t address) const;

 private:
  std::unique_ptr<Dwfl, void (*)(Dwfl*)> session_;
  Dwfl_Module* module_;
};

}  // namespace ipuemu
