#include "machine/board/platform.h"

#include <algorithm>

#include "base/error.h"

namespace ipuemu {

const Platform& platform_of(const Board& board) {
  const auto* found = std::ranges::find(platforms, board.chip, &Platform::chip);
  if (found == platforms.end()) throw bad_input("unknown chip '{}'", board.chip);
  return *found;
}

unsigned gpio_pad(const Board& board, const Camera& camera, ModulePin pin) {
  unsigned bank = camera.port;
  if (bank >= most_cameras) {
    std::vector<unsigned> free;
    for (unsigned port = 0; port < most_cameras; ++port) {
      if (std::ranges::count(board.cameras, port, &Camera::port) == 0) free.push_back(port);
    }
    bank = free.at(std::ranges::count_if(board.cameras, [&](const Camera& other) {
      return other.port >= most_cameras && other.port < camera.port;
    }));
  }
  return 8 * bank + static_cast<unsigned>(pin);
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
