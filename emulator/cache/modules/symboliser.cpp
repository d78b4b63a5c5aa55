#include "cache/modules/symboliser.h"

#include <charconv>
#include <map>
#include <optional>

#include "base/symbols.h"
#include "base/text.h"

namespace ipuemu {
namespace {

struct Frame {
  std::string function;
  uint64_t offset = 0;
  uint64_t size = 0;
  std::string module;
};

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

/// The kernel takes a function to reach up to the next symbol, past any padding.
bool is_same_code(const Symbols::Function& symbol, const Frame& frame) {
  constexpr uint64_t alignment = 64;
  return frame.offset <= symbol.size && frame.size >= symbol.size &&
         frame.size - symbol.size < alignment;
}

/// "ipu7-dma.c:241", and the places that it was inlined into.
std::string locate(const Symbols& symbols, const Frame& frame, bool is_return_address) {
  for (const Symbols::Function& function : symbols.functions_named(frame.function)) {
    if (!is_same_code(function, frame)) continue;
    const uint64_t step_back = is_return_address && frame.offset > 0 ? 1 : 0;
    std::vector<std::string> lines;
    for (const auto& place : symbols.places(function.address + frame.offset - step_back)) {
      if (!place.line.empty()) lines.push_back(place.line);
    }
    return join(lines, ", inlined at ");
  }
  return {};
}

}  // namespace

std::string symbolise(const std::string& report, const SymbolFinder& find_symbols) {
  std::map<std::string, Symbols> modules;
  // The guest writes the report, and each frame costs a search.
  constexpr unsigned most_frames = 200;
  unsigned frames = 0;
  std::string result;
  for (size_t start = 0; start < report.size();) {
    const size_t end = std::min(report.find('\n', start), report.size());
    const std::string_view line = std::string_view(report).substr(start, end - start);
    result += line;
    if (const auto frame = parse_frame(line); frame && ++frames <= most_frames) {
      const bool is_exact = line.find("RIP: ") != line.npos || line.find("WARNING: ") != line.npos;
      if (!modules.contains(frame->module))
        modules.emplace(frame->module, find_symbols(frame->module));
      const std::string place = locate(modules.at(frame->module), *frame, !is_exact);
      if (!place.empty()) result += " at " + place;
    }
    if (end < report.size()) result += '\n';
    start = end + 1;
  }
  return result;
}

}  // namespace ipuemu
