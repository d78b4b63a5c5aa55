// The files that users write. Refusing one is fine; anything but an Error is a finding.

#include "base/files.h"

#include <sys/mman.h>

#include "base/error.h"
#include "base/json/reader.h"
#include "camera/scene/stage.h"
#include "fuzz/targets.h"
#include "machine/board/acpi.h"
#include "machine/hardware/machine.h"
#include "testing/scenario/scenario.h"

namespace ipuemu::fuzz {
namespace {

std::string_view as_text(Input input) {
  const auto bytes = input.take(SIZE_MAX);
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

template <class Read>
bool accepts(Read read) {
  try {
    read();
  } catch (const Error&) {
    return false;
  }
  return true;
}

}  // namespace

void scenario_file(Input input) {
  const Fd file(memfd_create("scenario", 0));
  write_all(file.get(), as_text(input));
  accepts([&] { load_scenario(fmt::format("/proc/self/fd/{}", file.get())); });
}

void board_file(Input input) {
  Board board;
  if (!accepts([&] { board = parse_board(parse_json(as_text(input), "fuzz.json"), "fuzz"); }))
    return;
  // Whatever the parser lets through must be a machine that can be built.
  static const auto stage = std::make_shared<Stage>();
  acpi_source(board);
  const Machine machine(board, stage, {});
}

}  // namespace ipuemu::fuzz
