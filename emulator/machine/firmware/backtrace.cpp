#include "machine/firmware/backtrace.h"

#include <fmt/core.h>

#include <map>

#include "base/process.h"
#include "base/text.h"

namespace ipuemu {
namespace {

/// For each offset, "function at file.c:12" and then the places that it was inlined into.
std::map<uint64_t, std::vector<std::string>> look_up_lines(const std::vector<StackFrame>& frames,
                                                           const Path& library) {
  std::map<uint64_t, std::vector<std::string>> places;
  if (frames.empty() || !find_program("addr2line")) return places;
  Arguments arguments{"addr2line",
                      "--addresses",
                      "--functions",
                      "--inlines",
                      "--demangle",
                      "--basenames",
                      "--exe=" + library.string()};
  for (const StackFrame& frame : frames) {
    if (frame.file == library && places.try_emplace(frame.offset).second) {
      arguments.push_back(fmt::format("{:#x}", frame.offset));
    }
  }
  const std::vector<std::string> lines = split(run_process({arguments}).output, '\n');
  uint64_t offset = 0;
  for (size_t index = 0; index + 1 < lines.size(); ++index) {
    if (lines[index].starts_with("0x")) {
      offset = std::strtoull(lines[index].c_str(), nullptr, 16);
      continue;
    }
    const std::string& function = lines[index++];
    const std::string line = lines[index].substr(0, lines[index].find(" ("));
    if (function == "??") continue;
    places[offset].push_back(
        line.find('?') == line.npos
            ? fmt::format("{} at {}", function, line)
            : fmt::format("{} in {}+{:#x}", function, library.filename().string(), offset));
  }
  return places;
}

}  // namespace

std::string describe_stack(std::vector<StackFrame> frames, const Path& library) {
  // Below the handler there is only the C library's start-up.
  while (!frames.empty() && frames.back().file != library) frames.pop_back();
  // Of the libraries above the firmware, only the function that it called is of interest.
  while (frames.size() > 1 && frames[0].file != library && frames[1].file != library) {
    frames.erase(frames.begin());
  }
  auto places = look_up_lines(frames, library);
  std::string text;
  unsigned depth = 0;
  for (const StackFrame& frame : frames) {
    std::vector<std::string> lines;
    if (frame.file == library) lines = places[frame.offset];
    if (lines.empty()) {
      lines = {fmt::format("{}{}{}+{:#x}", frame.symbol, frame.symbol.empty() ? "" : " in ",
                           frame.file.filename().string(), frame.offset)};
    }
    for (const std::string& line : lines) text += fmt::format("\n  #{} {}", depth++, line);
  }
  return text;
}

}  // namespace ipuemu
