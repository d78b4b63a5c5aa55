#pragma once

#include <filesystem>
#include <memory>

#include "core/reports.h"
#include "machine/board/board.h"

namespace ipuemu {

class FirmwareLibrary;
struct Stage;

struct MachineOptions {
  Board board{};
  std::shared_ptr<Stage> stage{};
  Seed seed{};
  Pace pace = Pace::realtime;
  std::vector<FaultSpec> faults{};  ///< Armed from power-on.
  /// Text, or for a name that ends in `.json` the trace-event format that Perfetto opens.
  std::filesystem::path trace_file{};
  /// Each takes the place of one reference firmware.
  std::vector<std::shared_ptr<const FirmwareLibrary>> firmware{};
  std::filesystem::path recording{};  ///< Gets all that `ipuemu replay` needs.
};

}  // namespace ipuemu
