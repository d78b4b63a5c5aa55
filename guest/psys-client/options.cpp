#include "psys-client/options.h"

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>

namespace ipuemu::agent {
namespace {

constexpr const char* usage = R"(Usage: ipuemu-psys [OPTION]...
Passes a camera's buffers through the ISP with default parameters, and copies no pixel on the way.

  --port N         The camera's CSI-2 port (0)
  --size WxH       The sensor's mode (its smallest)
  --window WxH     Process only this much, from near the centre
  --frames N       How many (1); 0 goes on until it is killed
  --timeout S      The longest wait for a frame or a task (30)
  --out DIR        Keep frames.raw, frames.nv12 and the statistics, frames back to back
  --foreign        Write parameters that the ISP does not know, as Intel's library would
  --mistake KIND   frame-id, one-node, link-buffer, parameters or no-close
)";

[[noreturn]] void refuse_usage(std::string_view option, const char* problem) {
  std::fprintf(stderr, "ipuemu-psys: %s %s; see --help\n", std::string(option).c_str(), problem);
  std::exit(2);
}

uint32_t parse_number(std::string_view option, std::string_view text) {
  const std::optional<uint32_t> value = number_in<uint32_t>(text);
  if (!value) refuse_usage(option, "takes whole numbers");
  return *value;
}

FrameSize parse_size(std::string_view option, std::string_view text) {
  const std::optional<FrameSize> size = size_in(text);
  if (!size) refuse_usage(option, "takes a size such as 640x480");
  return *size;
}

Mistake parse_mistake(std::string_view option, std::string_view text) {
  constexpr std::array<std::string_view, 6> names{"none",        "frame-id",   "one-node",
                                                  "link-buffer", "parameters", "no-close"};
  const auto* found = std::find(names.begin(), names.end(), text);
  if (found == names.end()) refuse_usage(option, "does not know that mistake");
  return static_cast<Mistake>(found - names.begin());
}

}  // namespace

PsysOptions parse_psys_options(int argc, char** argv) {
  PsysOptions options;
  for (int index = 1; index < argc; ++index) {
    const std::string_view option = argv[index];
    const auto value = [&]() -> std::string_view {
      if (++index == argc) refuse_usage(option, "needs a value");
      return argv[index];
    };
    if (option == "--help" || option == "-h") {
      std::fputs(usage, stdout);
      std::exit(0);
    } else if (option == "--port") {
      options.capture.port = parse_number(option, value());
    } else if (option == "--size") {
      const FrameSize size = parse_size(option, value());
      options.capture.width = size.width;
      options.capture.height = size.height;
      options.capture.smallest_size = false;
    } else if (option == "--window") {
      options.window = parse_size(option, value());
    } else if (option == "--frames") {
      options.capture.frames = parse_number(option, value());
    } else if (option == "--timeout") {
      options.timeout_seconds = std::min(parse_number(option, value()), 86'400U);
    } else if (option == "--out") {
      options.folder = value();
    } else if (option == "--foreign") {
      options.foreign = true;
    } else if (option == "--mistake") {
      options.mistake = parse_mistake(option, value());
    } else {
      refuse_usage(option, "is no option");
    }
  }
  return options;
}

}  // namespace ipuemu::agent
