#include "ipu/cell/cell.h"

#include "ipu/buttress/power_domain.h"
#include "ipu/cse/cse.h"
#include "ipu/mmu/mmu.h"

namespace ipuemu {
namespace {

// A driver that polls for a reply reads the indices a few hundred times.
constexpr uint32_t most_reads_without_write = 5000;

}  // namespace

Cell::Cell(const BlockName& name, Simulation& simulation, const char* subsystem,
           const DataMemory& memory, const IpufwFirmware* firmware, Wiring wiring)
    : RegisterBlock(name, simulation),
      wiring_(std::move(wiring)),
      agent_(fmt::format("{} firmware", subsystem)),
      memory_(memory.name.c_str(), simulation),
      data_(memory_, "WORD", 0, memory.size) {
  MmioBus& bus = wiring_.bus;
  bus.map(memory.base, memory.size, memory_,
          [this, powered = wiring_.domain.gate(memory_)](const Access& access) {
            watch_data_memory(access);
            return powered(access);
          });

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
                           .interrupt_driver = [this] { interrupt_driver(); },
                           .halted =
                               [this](IpufwHalt how) {
                                 failed_ = how != ipufw_halt_clean;
                                 wiring_.stopped(failed_);
                               }});
}

void Cell::on_reset() {
  failed_ = false;
  reads_without_write_ = 0;
}

void Cell::interrupt_firmware(IpufwInterrupt source) {
  if (host_) host_->interrupt(source);
}

bool Cell::cse_allows_start() {
  if (!wiring_.cse.secure() || wiring_.cse.authenticated()) return true;
  unauthenticated_.fail(
      "The driver started {} in secure mode, but the CSE has not authenticated it.\n"
      "Send BOOT_LOAD and AUTHENTICATE_RUN at probe, and again after a device reset.",
      agent_);
  return false;
}

void Cell::start_firmware(bool allowed) {
  if (allowed && !host_) unmodelled_("{} is not modelled", agent_);
  failed_ = !allowed || !host_;
  if (!failed_) host_->start();
}

void Cell::abort_firmware() {
  host_->reset();
  wiring_.stopped(false);
}

bool Cell::within_aperture(Iova address, size_t size) {
  const bool secure = wiring_.cse.secure();
  const auto [lowest, limit] = aperture(secure);
  if (address.value >= lowest && size <= limit && address.value <= limit - size) return true;
  aperture_.fail(
      "{} was given IOVA {:#x}, but in {} mode it reaches only {:#x} to {:#x}.\n"
      "Give it the IOVA of memory that is allocated in that range.",
      agent_, address.value, secure ? "secure" : "non-secure", lowest, limit - 1);
  return false;
}

void Cell::watch_data_memory(const Access& access) {
  if (access.master != Master::driver) return;
  if (access.is_write) on_driver_writes_memory();
  reads_without_write_ = access.is_write ? 0 : reads_without_write_ + 1;
  if (reads_without_write_ != most_reads_without_write) return;
  spinning_.fail(
      "The driver read {}'s queue indices {} times without writing one.\n"
      "Advance the read index after handling each response.",
      agent_, reads_without_write_);
}

}  // namespace ipuemu
