#include "cache/modules/symboliser.h"

#include <fmt/core.h>

#include <charconv>
#include <map>
#include <optional>

#include "base/process.h"
#include "base/text.h"

namespace ipuemu {
namespace {

struct Frame {
  std::string function;
  uint64_t offset = 0;
  uint64_t size = 0;
  std::string module;
};

struct Symbol {
  std::string section;
  uint64_t address = 0;
  uint64_t size = 0;
};

using SymbolTable = std::multimap<std::string, Symbol>;

uint64_t hexadecimal(std::string_view text) {
  uint64_t value = 0;
  std::from_chars(text.data(), text.data() + text.size(), value, 16);
  return value;
}

std::optional<Frame> parse_frame(std::string_view line) {
  const size_t plus = line.find("+0x");
  const size_t slash = line.find("/0x", plus);
  // The unwinder marks stale words on the stack with a question mark.
  if (slash == line.npos || line.find(" ? ") != line.npos) return {};
  const size_t start = line.find_last_of(" :", plus) + 1;
  Frame frame{std::string(line.substr(start, plus - start)),
              hexadecimal(line.substr(plus + 3)),
              hexadecimal(line.substr(slash + 3)),
              {}};
  if (const size_t open = line.find(" [", slash); open != line.npos) {
    frame.module = line.substr(open + 2, line.find_first_of(" ]", open + 2) - open - 2);
  }
  return frame;
}

/// Reads lines such as "0000000000000a10 l     F .text\t00000000000000d5 isys_remove".
SymbolTable read_functions(const Path& file) {
  SymbolTable table;
  for (const std::string& line : split(run_process({{"objdump", "--syms", file}}).output, '\n')) {
    const size_t kind = line.find(" F ");
    const size_t tab = line.find('\t', kind);
    if (tab == line.npos) continue;
    table.emplace(line.substr(line.rfind(' ') + 1),
                  Symbol{line.substr(kind + 3, tab - kind - 3), hexadecimal(line),
                         hexadecimal(line.substr(tab + 1))});
  }
  return table;
}

/// The kernel takes a function to reach up to the next symbol, past any padding.
bool is_same_code(const Symbol& symbol, const Frame& frame) {
  constexpr uint64_t alignment = 64;
  return frame.offset <= symbol.size && frame.size >= symbol.size &&
         frame.size - symbol.size < alignment;
}

/// "ipu7-dma.c:241", and the places that it was inlined into.
std::string locate(const Path& file, const Symbol& symbol, uint64_t offset) {
  const bool is_module = file.extension() == ".ko";
  Arguments arguments{"addr2line", "--inlines", "--basenames", "--exe=" + file.string()};
  if (is_module) arguments.push_back("--section=" + symbol.section);
  arguments.push_back(fmt::format("{:#x}", symbol.address + offset));
  std::vector<std::string> places;
  for (const std::string& line : split(run_process({arguments}).output, '\n')) {
    if (line.find('?') == line.npos) places.push_back(line.substr(0, line.find(" (")));
  }
  return join(places, ", inlined at ");
}

}  // namespace

std::string symbolise(const std::string& report, const SymbolFinder& find_symbols) {
  struct Object {
    Path file;
    SymbolTable functions;
  };
  std::map<std::string, Object> objects;
  const auto place_of = [&](const Frame& frame, bool is_return_address) -> std::string {
    const auto [entry, is_new] = objects.try_emplace(frame.module);
    Object& object = entry->second;
    if (is_new) object.file = find_symbols(frame.module);
    if (is_new && !object.file.empty()) object.functions = read_functions(object.file);
    for (auto [at, end] = object.functions.equal_range(frame.function); at != end; ++at) {
      if (is_same_code(at->second, frame)) {
        const uint64_t step_back = is_return_address && frame.offset > 0 ? 1 : 0;
        return locate(object.file, at->second, frame.offset - step_back);
      }
    }
    return {};
  };

  // The guest writes the report, and each frame costs a process.
  constexpr unsigned most_frames = 200;
  unsigned frames = 0;
  std::string result;
  for (size_t start = 0; start < report.size();) {
    const size_t end = std::min(report.find('\n', start), report.size());
    const std::string_view line = std::string_view(report).substr(start, end - start);
    result += line;
    if (const auto frame = parse_frame(line); frame && ++frames <= most_frames) {
      const bool is_exact = line.find("RIP: ") != line.npos || line.find("WARNING: ") != line.npos;
      if (const std::string place = place_of(*frame, !is_exact); !place.empty()) {
        result += " at " + place;
      }
    }
    if (end < report.size()) result += '\n';
    start = end + 1;
  }
  return result;
}

}  // namespace ipuemu
