#include "platform/pci/function.h"

#include <utility>

#include "core/simulation.h"

namespace ipuemu {
namespace {

/// Cuts any access into naturally aligned ones of 1, 2 or 4 bytes.
template <class Byte, class Visit>
void split(uint32_t offset, std::span<Byte> data, Visit visit) {
  while (!data.empty()) {
    unsigned size = 4;
    while (size > data.size() || offset % size != 0) size /= 2;
    visit(offset, data.first(size));
    offset += size;
    data = data.subspan(size);
  }
}

}  // namespace

PciFunction::PciFunction(const BlockName& name, Simulation& simulation, const PciIdentity& identity)
    : Block(name, simulation),
      identity_(identity),
      config_("CONFIG", simulation, identity,
              {.command_changed = [this] { update_intx(); },
               .power_state_changed =
                   [this](bool d0) {
                     power_event_("{}", d0 ? "D0" : "D3hot");
                     on_power_state(d0);
                   },
               .function_level_reset =
                   [this] {
                     reset_event_("function-level reset");
                     reset();
                     set_interrupt(false);
                   }}),
      memory_(&simulation.workers()) {}

void PciFunction::map_bar(unsigned bar, MmioTarget& target) { bars_.at(bar).emplace(target); }

void PciFunction::set_interrupt(bool level) {
  const bool rose = level && !interrupt_;
  interrupt_ = level;
  if (rose) interrupt_event_("{}", msi_ ? "MSI" : "INTx");
  // An MSI is a memory write, so only a bus master can send one.
  if (rose && msi_ && bus_master() && !removed_ && host_ != nullptr) host_->send_msi();
  update_intx();
}

void PciFunction::update_intx() {
  const bool pending = interrupt_ && !msi_ && !removed_;
  config_.set_intx_status(pending);
  if (host_ != nullptr) host_->set_intx(pending && !config_.intx_disabled());
}

void PciFunction::send_stray_interrupt() {
  if (host_ == nullptr) return;
  if (msi_) {
    host_->send_msi();
  } else if (in_d0()) {
    // QEMU holds INTx until the driver touches a register, which in D3 would be never.
    host_->set_intx(true);
    update_intx();
  }
}

void PciFunction::use_msi(bool enabled) {
  msi_ = enabled;
  set_interrupt(std::exchange(interrupt_, false));
}

void PciFunction::remove() {
  removed_ = true;
  reset();
  set_interrupt(false);
}

void PciFunction::bus_reset() {
  reset_event_("bus reset");
  removed_ = false;
  reset();
  set_interrupt(false);
}

bool PciFunction::answers(unsigned /*bar*/, uint32_t /*offset*/, bool /*is_write*/) {
  return !removed_ && in_d0() && config_.memory_enabled();
}

MmioInitiator* PciFunction::port_for(unsigned region, uint32_t offset, bool is_write) {
  if (region == config_region) return removed_ ? nullptr : &config_port_;
  const bool is_mapped = region < bars_.size() && bars_[region];
  return is_mapped && answers(region, offset, is_write) ? &*bars_[region] : nullptr;
}

void PciFunction::region_read(unsigned region, uint32_t offset, std::span<std::byte> data) {
  MmioInitiator* port = port_for(region, offset, false);
  split(offset, data, [&](uint32_t at, std::span<std::byte> part) {
    const uint32_t value = port ? port->read(at, static_cast<unsigned>(part.size())) : all_ones;
    std::memcpy(part.data(), &value, part.size());
  });
}

void PciFunction::region_write(unsigned region, uint32_t offset, std::span<const std::byte> data) {
  MmioInitiator* port = port_for(region, offset, true);
  if (port == nullptr) return;
  split(offset, data, [&](uint32_t at, std::span<const std::byte> part) {
    uint32_t value = 0;
    std::memcpy(&value, part.data(), part.size());
    port->write(at, value, static_cast<unsigned>(part.size()));
  });
}

}  // namespace ipuemu
