#include "machine/firmware/backtrace.h"

#include "base/symbols.h"

namespace ipuemu {

std::string describe_stack(std::vector<StackFrame> frames, const Path& library) {
  // Below the handler there is only the C library's start-up.
  while (!frames.empty() && frames.back().file != library) frames.pop_back();
  // Of the libraries above the firmware, only the function that it called is of interest.
  while (frames.size() > 1 && frames[0].file != library && frames[1].file != library) {
    frames.erase(frames.begin());
  }
  const Symbols symbols(library);
  std::string text;
  unsigned depth = 0;
  for (const StackFrame& frame : frames) {
    const std::string offset =
        fmt::format("{}+{:#x}", frame.file.filename().string(), frame.offset);
    for (const auto& [function, line] : frame.file == library
                                            ? symbols.places(frame.offset)
                                            : std::vector<Symbols::Place>{{frame.symbol, {}}}) {
      text += fmt::format("\n  #{} {}", depth++,
                          function.empty() ? offset
                          : line.empty()   ? fmt::format("{} in {}", function, offset)
                                           : fmt::format("{} at {}", function, line));
    }
  }
  return text;
}

}  // namespace ipuemu
