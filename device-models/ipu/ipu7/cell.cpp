#include "ipu/ipu7/cell.h"

#include <ipufw_ipu7.h>

#include "ipu/buttress/power_domain.h"
#include "ipu/cse/cse.h"
#include "ipu/mmu/mmu.h"

namespace ipuemu {
namespace {

// Below its code the microcontroller sees its own memories. In secure mode the code is the CSE's.
constexpr uint32_t code_region = 0x4000000;
constexpr uint32_t code_region_size = 0x1000000;
constexpr uint64_t non_secure_limit = uint64_t{1} << 31;
constexpr uint64_t secure_limit = uint64_t{1} << 32;

constexpr uint32_t firmware_event = bit(0);

std::string block_name(const CellLayout& layout, const char* suffix) {
  return fmt::format("{}_{}", layout.prefix, suffix);
}

}  // namespace

Ipu7Cell::Ipu7Cell(const BlockName& name, Simulation& simulation, const CellLayout& layout,
                   const IpufwFirmware* firmware, Wiring wiring)
    : Cell(name, simulation, layout.subsystem,
           {block_name(layout, "DMEM"), layout.data_memory, IPUFW_DMEM_SIZE}, firmware,
           std::move(wiring)),
      layout_(layout),
      boot_(block_name(layout, "BOOT").c_str(), simulation),
      local_(block_name(layout, "UC").c_str(), simulation),
      to_driver_(block_name(layout, "TO_SW_IRQ").c_str(), simulation,
                 InterruptController::usual_layout(), firmware_event, wiring_.interrupt) {
  MmioBus& bus = wiring_.bus;
  PowerDomain& domain = wiring_.domain;
  bus.map(layout.control, 0x8, *this);
  bus.map(layout.boot_params, 0x14, boot_, [this](const Access& access) {
    if (access.is_write && access.master == Master::driver &&
        access.offset == layout_.boot_params + IPUFW_BOOT_STATE) {
      interrupt_firmware(ipufw_interrupt_boot_state);
    }
    return true;
  });
  bus.map(layout.local_registers + 0x4000, 0x18, to_driver_, domain.gate(to_driver_));
  bus.map(layout.local_registers, 0x5000, local_, domain.gate(local_));
}

void Ipu7Cell::on_reset() {
  Cell::on_reset();
  fresh_from_reset_ = false;
}

void Ipu7Cell::interrupt_driver() { to_driver_.raise(firmware_event); }

Cell::Aperture Ipu7Cell::aperture(bool secure) const {
  if (secure) return {code_region + code_region_size, secure_limit};
  return {code_region, non_secure_limit};
}

void Ipu7Cell::switch_run() {
  if (firmware_running()) {
    left_running_.fail(
        "The driver stopped the microcontroller ({} = {:#x}) under running {} (state {:#x}).\n"
        "Write the shutdown command to {} and wait for the inactive state first.",
        control_.full_name(), control_.value(), agent_, boot_state_.value(),
        boot_state_.full_name());
    abort_firmware();
  }
  if (!run_) return;
  const bool allowed = may_start();
  fresh_from_reset_ = false;
  start_firmware(allowed);
}

bool Ipu7Cell::may_start() {
  if (!wiring_.domain.on()) {
    sequence_.fail("The driver set {}.RUN while {} was off.\nPower it up first.",
                   control_.full_name(), layout_.subsystem);
    return false;
  }
  if (!fresh_from_reset_) {
    sequence_.fail("The driver set {}.RUN {}.\nSet RESET, clear it, and then set RUN.",
                   control_.full_name(),
                   reset_ ? "with RESET still set" : "without resetting the microcontroller");
    return false;
  }
  return cse_allows_start() && (wiring_.cse.secure() || code_is_mapped());
}

bool Ipu7Cell::code_is_mapped() {
  const uint32_t entry = start_address_.value();
  std::array<std::byte, 64> code{};
  if (entry != 0 && entry < code_region_size &&
      wiring_.reads.read_memory(agent_.c_str(), Iova{code_region + entry}, code) &&
      code != decltype(code){}) {
    return true;
  }
  sequence_.fail(
      "There is no code at the start address ({} = {:#x}, from IOVA {:#x}).\n"
      "In non-secure mode, copy the module there, map it and give its entry point.",
      start_address_.full_name(), entry, code_region);
  return false;
}

void Ipu7Cell::expect_stopped() {
  if (!run_ || failed()) return;
  left_running_.fail(
      "The driver switched {} off with {}.RUN set ({} = {:#x}).\n"
      "Shut the firmware down and clear RUN first.",
      layout_.subsystem, control_.full_name(), boot_state_.full_name(), boot_state_.value());
}

}  // namespace ipuemu
