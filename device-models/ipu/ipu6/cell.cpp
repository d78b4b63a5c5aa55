#include "ipu/ipu6/cell.h"

#include <ipufw_ipu6.h>

#include "ipu/buttress/power_domain.h"
#include "ipu/cse/cse.h"
#include "ipu/ipu6/mmu.h"

namespace ipuemu {
namespace {

constexpr uint32_t start_request = bit(1);
/// In secure mode, the package directory's place in the CSE's own memory.
constexpr uint32_t protected_directory = 0x40;

/// How a program in the firmware container starts.
struct ProgramHeader {
  uint32_t magic;
  uint32_t blob_offset;
  uint32_t blob_size;
  std::array<uint32_t, 3> entry_points;
  uint32_t code_offset;  ///< In the blob.
};

}  // namespace

Ipu6Cell::Ipu6Cell(const BlockName& name, Simulation& simulation, const Layout& layout,
                   const IpufwFirmware* firmware, Mmu& code, Wiring wiring)
    : Cell(name, simulation, layout.subsystem,
           {fmt::format("{}_DMEM", layout.prefix), layout.data_memory, IPUFW_IPU6_DMEM_SIZE},
           firmware, std::move(wiring)),
      layout_(layout),
      code_(code) {
  wiring_.bus.map(layout.registers, 0x100, *this, wiring_.domain.gate(*this));
}

Cell::Aperture Ipu6Cell::aperture(bool secure) const {
  return {0, uint64_t{1} << (secure ? 32 : 31)};
}

uint32_t Ipu6Cell::read_status() {
  ready_.set(firmware_running() || failed() ? 0 : 1);
  return status_.value();
}

void Ipu6Cell::control(uint32_t written) {
  const bool starts = (written & start_request) != 0;
  if (firmware_running() && (starts || !run_)) {
    left_running_.fail(
        "The driver wrote {:#x} to {} under running {}.\n"
        "Ask syscom to become inactive and wait for READY first.",
        written, status_.full_name(), agent_);
    abort_firmware();
  }
  if (starts) start_firmware(may_start(written));
}

bool Ipu6Cell::may_start(uint32_t written) {
  if (!run_) {
    sequence_.fail("The driver wrote {:#x} to {}: START without RUN.\nSet both.", written,
                   status_.full_name());
    return false;
  }
  if (!cse_allows_start()) return false;
  const std::string why = misplaced_program();
  if (why.empty()) return true;
  sequence_.fail(
      "The driver started {}, but {}.\n"
      "Tell the microcontroller where its program is each time that {} has been off.",
      agent_, why, layout_.subsystem);
  return false;
}

std::string Ipu6Cell::misplaced_program() {
  const Iova directory{data_word(0)};
  const std::string claim =
      fmt::format("the first word of its data memory, {:#x},", directory.value);
  if (wiring_.cse.secure()) {
    if (directory.value == protected_directory) return {};
    return fmt::format("{} must be {:#x} in secure mode", claim, protected_directory);
  }

  const auto fetch = [this](Iova address, auto& object) {
    return code_.read_memory(agent_.c_str(), address,
                             std::as_writable_bytes(std::span(&object, 1)));
  };
  std::array<PackageEntry, 3> entries{};
  if (directory.value == 0 || !fetch(directory, entries) ||
      entries[0].address != PackageEntry::directory_mark) {
    return claim + " is not the IOVA of a package directory";
  }
  const Iova program{static_cast<uint32_t>(entries.at(layout_.package_entry).address)};
  ProgramHeader header{};
  if (!fetch(program, header)) return fmt::format("it cannot read IOVA {:#x}", program.value);
  for (const auto& [reg, needed] :
       {std::pair{&code_base_, program.value + header.blob_offset + header.code_offset},
        std::pair{&start_address_, header.entry_points[1]},
        std::pair{&code_info_, Ipu6Mmu::to_primary_bus}}) {
    if (reg->value() == needed) continue;
    return fmt::format("{} is {:#x}, where the program at IOVA {:#x} needs {:#x}", reg->full_name(),
                       reg->value(), program.value, needed);
  }
  return {};
}

void Ipu6Cell::expect_stopped() {
  if (!firmware_running()) return;
  left_running_.fail(
      "The driver switched {} off under running {}.\n"
      "Ask syscom to become inactive and wait for {}.READY first.",
      layout_.subsystem, agent_, status_.full_name());
}

}  // namespace ipuemu
