#include "base/symbols.h"

#include <cxxabi.h>
#include <dwarf.h>
#include <elfutils/libdwfl.h>

#include <cstdlib>

namespace ipuemu {
namespace {

/// The usual search for debug information in other files would ask servers too.
constexpr Dwfl_Callbacks this_file_only{nullptr, [](auto...) { return -1; },
                                        dwfl_offline_section_address, nullptr};

std::string or_empty(const char* text) { return text != nullptr ? text : ""; }

std::string source_line(const char* file, Dwarf_Word line) {
  if (file == nullptr || line == 0) return {};
  return fmt::format("{}:{}", Path(file).filename().string(), line);
}

std::string call_site(Dwarf_Die& unit, Dwarf_Die& inlined) {
  const auto number = [&](unsigned name) {
    Dwarf_Attribute attribute;
    Dwarf_Word value = 0;
    dwarf_formudata(dwarf_attr(&inlined, name, &attribute), &value);
    return value;
  };
  Dwarf_Files* files = nullptr;
  dwarf_getsrcfiles(&unit, &files, nullptr);
  return source_line(dwarf_filesrc(files, number(DW_AT_call_file), nullptr, nullptr),
                     number(DW_AT_call_line));
}

/// The inlined functions that hold an address, from the innermost.
std::vector<Dwarf_Die> inlined_at(Dwarf_Die scope, Dwarf_Addr address) {
  Dwarf_Die child;
  for (int end = dwarf_child(&scope, &child); end == 0; end = dwarf_siblingof(&child, &child)) {
    const bool holds = dwarf_haspc(&child, address) == 1;
    if (!holds && dwarf_tag(&child) != DW_TAG_namespace) continue;
    std::vector<Dwarf_Die> found = inlined_at(child, address);
    if (dwarf_tag(&child) == DW_TAG_inlined_subroutine) found.push_back(child);
    if (holds || !found.empty()) return found;
  }
  return {};
}

std::string demangled(const std::string& name) {
  const std::unique_ptr<char, void (*)(void*)> plain(
      abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr), std::free);
  return plain && name.starts_with("_Z") ? plain.get() : name;
}

}  // namespace

Symbols::Symbols(const Path& file)
    : session_(dwfl_begin(&this_file_only), dwfl_end),
      module_(dwfl_report_elf(session_.get(), "", file.c_str(), -1, 0, true)) {
  dwfl_report_end(session_.get(), nullptr, nullptr);
}

std::vector<Symbols::Function> Symbols::functions_named(std::string_view name) const {
  std::vector<Function> found;
  for (int index = dwfl_module_getsymtab(module_) - 1; index > 0; --index) {
    GElf_Sym symbol;
    GElf_Addr address = 0;
    const char* label =
        dwfl_module_getsym_info(module_, index, &symbol, &address, nullptr, nullptr, nullptr);
    if (label != nullptr && label == name && GELF_ST_TYPE(symbol.st_info) == STT_FUNC) {
      found.push_back({address, symbol.st_size});
    }
  }
  return found;
}

std::vector<Symbols::Place> Symbols::places(uint64_t address) const {
  std::vector<Place> found;
  std::string line;
  Dwarf_Addr bias = 0;
  // Clang writes no index from addresses to units.
  for (Dwarf_Die* unit = nullptr; (unit = dwfl_module_nextcu(module_, unit, &bias)) != nullptr;) {
    if (dwarf_haspc(unit, address - bias) != 1) continue;
    Dwarf_Line* row = dwarf_getsrc_die(unit, address - bias);
    int number = 0;
    if (dwarf_lineno(row, &number) != 0) continue;
    line = source_line(dwarf_linesrc(row, nullptr, nullptr), static_cast<Dwarf_Word>(number));
    for (Dwarf_Die& inlined : inlined_at(*unit, address - bias)) {
      found.push_back({or_empty(dwarf_diename(&inlined)), line});
      line = call_site(*unit, inlined);
    }
    break;
  }
  found.push_back({demangled(or_empty(dwfl_module_addrname(module_, address))), line});
  return found;
}

}  // namespace ipuemu
