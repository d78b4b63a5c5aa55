#include <cstdio>
#include <cstdlib>
#include <map>
#include <string_view>

#include "fuzz/targets.h"

namespace ipuemu::fuzz {
namespace {

using Target = void (*)(Input);

Target chosen_target() {
  const std::map<std::string_view, Target> targets{
      {"vfio", vfio_stream},        {"mmio", mmio_sequence}, {"messages", firmware_messages},
      {"psys", psys_messages},      {"ipu6", ipu6_driver},   {"page-tables", page_tables},
      {"scenario", scenario_file},  {"board", board_file},   {"recording", recording_file},
      {"container", container_file}};
  const char* name = std::getenv("FUZZ_TARGET");
  if (name != nullptr && targets.contains(name)) return targets.at(name);
  std::fputs("FUZZ_TARGET must name a target; see ./dev fuzz --help\n", stderr);
  std::exit(2);
}

}  // namespace
}  // namespace ipuemu::fuzz

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const auto target = ipuemu::fuzz::chosen_target();
  target(ipuemu::fuzz::Input({data, size}));
  return 0;
}
