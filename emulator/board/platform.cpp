#include "board/platform.h"

#include <algorithm>

#include "base/error.h"

namespace ipuemu {

const Platform& platform_of(const Board& board) {
  const auto* found = std::ranges::find(platforms, board.chip, &Platform::chip);
  if (found == platforms.end()) throw bad_input("unknown chip '{}'", board.chip);
  return *found;
}

unsigned i2c_buses_of(const Board& board) {
  unsigned count = 0;
  for (const Camera& camera : board.cameras) count = std::max(count, camera.i2c_bus + 1);
  return count;
}

bool has_gpios(const Board& board) {
  return std::ranges::any_of(board.cameras, [](const Camera& one) { return !one.gpios.empty(); });
}

}  // namespace ipuemu
