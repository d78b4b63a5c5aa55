#include "cache/modules/changes.h"

#include <algorithm>

#include "cache/modules/binding.h"
#include "cache/modules/guest_drivers.h"
#include "machine/board/platform.h"

namespace ipuemu {
namespace {

/// The default board of each generation, then the rest.
std::vector<Board> boards_by_preference() {
  std::vector<Board> boards = built_in_boards();
  std::ranges::stable_partition(boards, [](const Board& board) { return board.name == "adl"; });
  std::ranges::stable_partition(boards, [](const Board& board) { return board.name == "ptl"; });
  return boards;
}

std::vector<std::string> generations_changed_in(const GuestDrivers& all,
                                                const std::vector<Board>& boards) {
  const std::set<std::string>& changed = all.drivers().changed;
  std::set<std::string> generations;
  for (const Board& board : boards) {
    const DriverProfile profile = all.expected_profile(board);
    // Our PSYS driver is in no profile's list, but a copy of it depends on the driver.
    if (std::ranges::any_of(profile.modules, [&](auto& name) { return changed.contains(name); }) ||
        with_dependencies(changed, all.index()).contains(profile.modules.front())) {
      generations.emplace(platform_of(board).generation);
    }
  }
  return {generations.begin(), generations.end()};
}

}  // namespace

bool uses_changes(const Board& board, const GuestOptions& prepared) {
  bool any_changed = false;
  for (const TestedModule& module : prepared.tested.modules) {
    if (!module.changed) continue;
    any_changed = true;
    const auto file = std::ranges::find(prepared.modules, module.name, module_name);
    if (file == prepared.modules.end() || !prepared.profile ||
        may_use(board, *prepared.profile, read_module_info(*file))) {
      return true;
    }
  }
  return !any_changed;
}

std::vector<std::string> changed_generations(const KernelOptions& options) {
  if (options.drivers.empty() && options.patches.empty()) return {};
  const std::vector<Board> boards = boards_by_preference();
  return generations_changed_in(GuestDrivers(options, boards.front()), boards);
}

std::string board_for_changes(const KernelOptions& options) {
  if (options.drivers.empty() && options.patches.empty()) return "ptl";
  const std::vector<Board> boards = boards_by_preference();
  const GuestDrivers all(options, boards.front());
  const std::set<std::string>& changed = all.drivers().changed;
  if (changed.empty()) return boards.front().name;

  // A change to the IPU6 driver and to the V4L2 core is not tested by a board that runs the latter.
  const std::vector<std::string> generations = generations_changed_in(all, boards);
  for (const Board& board : boards) {
    if (!generations.empty() &&
        std::ranges::count(generations, platform_of(board).generation) == 0) {
      continue;
    }
    const DriverProfile profile = all.expected_profile(board);
    for (const std::string& name : changed) {
      if (all.index().contains(name) && may_use(board, profile, all.index().at(name))) {
        return board.name;
      }
    }
  }
  throw bad_input("no built-in board uses {}; describe one that does, and give it to --board",
                  join({changed.begin(), changed.end()}, " or "));
}

}  // namespace ipuemu
