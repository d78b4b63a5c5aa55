#include "platform/pci/config_space.h"

#include <map>

namespace ipuemu {
namespace {

enum class Capability : uint32_t { power = 0x01, msi = 0x05, vendor = 0x09, express = 0x10 };

constexpr uint32_t bar_is_64_bit = 0x4;
constexpr uint32_t no_soft_reset = bit(3);

}  // namespace

ConfigSpace::ConfigSpace(const BlockName& name, Simulation& simulation, const PciIdentity& identity,
                         Events events)
    : RegisterBlock(name, simulation),
      events_(std::move(events)),
      reserved_(*this, "RESERVED", 0, 0x1000, [this](const Access& access, uint32_t /*value*/) {
        reserved_.set(access.offset, 0, access.size);
      }) {
  add("ID", 0x00, {.reset = uint32_t{identity.device} << 16 | identity.vendor, .writable = 0});
  add("CLASS_REVISION", 0x08,
      {.reset = identity.class_code << 8 | identity.revision, .writable = 0});
  add("HEADER_TYPE", 0x0c, {.reset = identity.multifunction ? bit(23) : 0, .writable = 0xff});
  add("SUBSYSTEM_ID", 0x2c, {.reset = 0x7270U << 16 | identity.vendor, .writable = 0});
  add("INTERRUPT", 0x3c, {.reset = bit(8), .writable = 0xff});
  add_bars(identity);
  add_capabilities(identity);
}

void ConfigSpace::add(std::string name, uint32_t offset, Register::Spec spec) {
  declared_.emplace_back(*this, std::move(name), offset, std::move(spec));
}

void ConfigSpace::add_bars(const PciIdentity& identity) {
  for (uint32_t bar = 0; bar < PciIdentity::bar_count; ++bar) {
    const uint32_t size = identity.bar_sizes[bar];
    if (size == 0) continue;
    add(fmt::format("BAR{}", bar), 0x10 + 4 * bar,
        {.reset = identity.bars_32_bit ? 0 : bar_is_64_bit, .writable = -size});
    if (!identity.bars_32_bit) add(fmt::format("BAR{}_HIGH", bar), 0x14 + 4 * bar, {});
  }
}

void ConfigSpace::add_capabilities(const PciIdentity& identity) {
  std::map<uint32_t, Capability, std::greater<>> last_first{
      {identity.express_at, Capability::express},
      {identity.power_at, Capability::power},
      {identity.vendor_at, Capability::vendor},
      {identity.msi_at, Capability::msi}};
  last_first.erase(0);
  uint32_t next = 0;
  for (const auto& [at, capability] : last_first) {
    const uint32_t header = next << 8 | to_number(capability);
    switch (capability) {
      case Capability::express:
        add_express(at, header);
        break;
      case Capability::power:
        add_power(at, header);
        break;
      case Capability::msi:
        add_msi(at, header);
        break;
      case Capability::vendor:
        add("VENDOR_CAP", at, {.reset = 0x14U << 16 | header, .writable = 0});
        break;
    }
    next = at;
  }
  add("CAPABILITIES", 0x34, {.reset = next, .writable = 0});
  if (identity.ats_at != 0) {
    add("ATS_CAP", identity.ats_at, {.reset = 0x0001000f, .writable = 0});
    add("ATS_CONTROL", identity.ats_at + 4U, {.reset = bit(5), .writable = 0x801f0000});
  }
}

void ConfigSpace::add_express(uint32_t at, uint32_t header) {
  constexpr uint32_t integrated_endpoint_v2 = 0x0092;
  constexpr uint32_t flr_capable = bit(28);
  constexpr uint32_t initiate_flr = bit(15);
  add("EXPRESS_CAP", at, {.reset = integrated_endpoint_v2 << 16 | header, .writable = 0});
  add("DEVICE_CAP", at + 4, {.reset = flr_capable | bit(15), .writable = 0});
  add("DEVICE_CONTROL", at + 8, {.writable = bits(14, 0), .on_write = [this](uint32_t value) {
                                   if ((value & initiate_flr) != 0) events_.function_level_reset();
                                 }});
}

void ConfigSpace::add_power(uint32_t at, uint32_t header) {
  add("PM_CAP", at, {.reset = 3U << 16 | header, .writable = 0});
  add("PM_CONTROL", at + 4, {.reset = no_soft_reset, .writable = bits(1, 0)});
  power_state_.emplace(declared_.back(), "POWER_STATE", bits(1, 0),
                       [this] { events_.power_state_changed(in_d0()); });
}

void ConfigSpace::add_msi(uint32_t at, uint32_t header) {
  constexpr uint32_t address_is_64_bit = bit(23);
  add("MSI_CAP", at, {.reset = address_is_64_bit | header, .writable = bit(16)});
  add("MSI_ADDRESS", at + 4, {.writable = ~0x3U});
  add("MSI_ADDRESS_HIGH", at + 8, {});
  add("MSI_DATA", at + 12, {.writable = 0xffff});
}

}  // namespace ipuemu
