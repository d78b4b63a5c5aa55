#include "cell/cell.h"

#include <ipufw_ipu7.h>

#include "buttress/power_domain.h"
#include "cse/cse.h"
#include "mmu/mmu.h"

namespace ipuemu {
namespace {

// Below its code the microcontroller sees its own memories. In secure mode the code is the CSE's.
constexpr uint32_t code_region = 0x4000000;
constexpr uint32_t code_region_size = 0x1000000;
constexpr uint64_t non_secure_limit = uint64_t{1} << 31;
constexpr uint64_t secure_limit = uint64_t{1} << 32;

constexpr uint32_t firmware_event = bit(0);
constexpr uint32_t boot_state_offset = IPUFW_BOOT_STATE;
// A driver that polls for a reply reads the indices a few hundred times.
constexpr uint32_t most_reads_without_write = 5000;

std::string block_name(const CellLayout& layout, const char* suffix) {
  return fmt::format("{}_{}", layout.prefix, suffix);
}

}  // namespace

Cell::Cell(const BlockName& name, Simulation& simulation, const CellLayout& layout,
           const IpufwFirmware* firmware, Wiring wiring)
    : RegisterBlock(name, simulation),
      layout_(layout),
      wiring_(std::move(wiring)),
      agent_(fmt::format("{} firmware", layout.subsystem)),
      boot_(block_name(layout, "BOOT").c_str(), simulation),
      memory_(block_name(layout, "DMEM").c_str(), simulation),
      data_(memory_, "WORD", 0, IPUFW_DMEM_SIZE),
      local_(block_name(layout, "UC").c_str(), simulation),
      to_driver_(block_name(layout, "TO_SW_IRQ").c_str(), simulation,
                 InterruptController::usual_layout(), firmware_event, wiring_.interrupt) {
  MmioBus& bus = wiring_.bus;
  PowerDomain& domain = wiring_.domain;
  bus.map(layout.control, 0x8, *this);
  bus.map(layout.boot_params, 0x14, boot_, [this](const Access& access) {
    if (access.is_write && access.master == Master::driver &&
        access.offset == layout_.boot_params + boot_state_offset) {
      interrupt_firmware(ipufw_interrupt_boot_state);
    }
    return true;
  });
  bus.map(layout.data_memory, IPUFW_DMEM_SIZE, memory_,
          [this, powered = domain.gate(memory_)](const Access& access) {
            watch_data_memory(access);
            return powered(access);
          });
  bus.map(layout.local_registers + 0x4000, 0x18, to_driver_, domain.gate(to_driver_));
  bus.map(layout.local_registers, 0x5000, local_, domain.gate(local_));

  if (firmware == nullptr) return;
  host_.emplace(
      "firmware", simulation, *firmware, bus,
      FirmwareHost::Wiring{.read_memory =
                               [this](Iova address, std::span<std::byte> data) {
                                 return within_aperture(address, data.size()) &&
                                        wiring_.reads.read_memory(agent_.c_str(), address, data);
                               },
                           .write_memory =
                               [this](Iova address, std::span<const std::byte> data) {
                                 return within_aperture(address, data.size()) &&
                                        wiring_.writes.write_memory(agent_.c_str(), address, data);
                               },
                           .interrupt_driver = [this] { to_driver_.raise(firmware_event); },
                           .halted =
                               [this](IpufwHalt how) {
                                 failed_ = how != ipufw_halt_clean;
                                 wiring_.stopped(failed_);
                               }});
}

void Cell::on_reset() {
  fresh_from_reset_ = false;
  failed_ = false;
  reads_without_write_ = 0;
}

void Cell::interrupt_firmware(IpufwInterrupt source) {
  if (host_) host_->interrupt(source);
}

void Cell::switch_run() {
  if (firmware_running()) {
    left_running_.fail(
        "The driver stopped the microcontroller ({} = {:#x}) under running {} (state {:#x}).\n"
        "Write the shutdown command to {} and wait for the inactive state first.",
        control_.full_name(), control_.value(), agent_, boot_state_.value(),
        boot_state_.full_name());
    host_->reset();
    wiring_.stopped(false);
  }
  if (!run_) return;
  failed_ = !may_start();
  fresh_from_reset_ = false;
  if (!failed_) host_->start();
}

bool Cell::may_start() {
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
  if (wiring_.cse.secure() && !wiring_.cse.authenticated()) {
    unauthenticated_.fail(
        "The driver started {} in secure mode, but the CSE has not authenticated it.\n"
        "Send BOOT_LOAD and AUTHENTICATE_RUN at probe, and again after a device reset.",
        agent_);
    return false;
  }
  if (!wiring_.cse.secure() && !code_is_mapped()) return false;
  if (!host_) unmodelled_("{} is not modelled", agent_);
  return host_.has_value();
}

bool Cell::code_is_mapped() {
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

bool Cell::within_aperture(Iova address, size_t size) {
  const bool secure = wiring_.cse.secure();
  const uint32_t lowest = secure ? code_region + code_region_size : code_region;
  const uint64_t limit = secure ? secure_limit : non_secure_limit;
  if (address.value >= lowest && size <= limit && address.value <= limit - size) return true;
  aperture_.fail(
      "{} was given IOVA {:#x}, but in {} mode it reaches only {:#x} to {:#x}.\n"
      "Give it the IOVA of memory that is allocated in that range.",
      agent_, address.value, secure ? "secure" : "non-secure", lowest, limit - 1);
  return false;
}

void Cell::watch_data_memory(const Access& access) {
  if (access.master != Master::driver) return;
  reads_without_write_ = access.is_write ? 0 : reads_without_write_ + 1;
  if (reads_without_write_ != most_reads_without_write) return;
  spinning_.fail(
      "The driver read {}'s queue indices {} times without writing one.\n"
      "Advance the read index after handling each response.",
      agent_, reads_without_write_);
}

void Cell::expect_stopped() {
  if (!run_ || failed_) return;
  left_running_.fail(
      "The driver switched {} off with {}.RUN set ({} = {:#x}).\n"
      "Shut the firmware down and clear RUN first.",
      layout_.subsystem, control_.full_name(), boot_state_.full_name(), boot_state_.value());
}

}  // namespace ipuemu
