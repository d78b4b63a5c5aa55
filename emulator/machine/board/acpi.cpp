#include "machine/board/acpi.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/types.h"
#include "machine/board/platform.h"
#include "platform/gpio/layout.h"

// Of a user's text only the hardware id gets here, and it holds nothing but letters and digits.

namespace ipuemu {
namespace {

using namespace fmt::literals;

constexpr std::string_view device_properties = R"(ToUUID ("daffd814-6eba-4d8c-8a91-bc9bbf4aa301"))";

/// QEMU's DSDT has a node for each function. A second one with the same address would hide it.
std::string pci_node(PciAddress address) {
  return fmt::format(R"(\_SB.PCI0.S{:02X})", address.slot << 3 | address.function);
}

std::string buffer(const std::vector<uint8_t>& bytes) {
  return fmt::format("Buffer () {{ {:#04x} }}", fmt::join(bytes, ", "));
}

std::string i2c_resource(const Camera& camera, I2cAddress address) {
  return fmt::format(
      R"(I2cSerialBusV2 ({:#04x}, ControllerInitiated, 400000, AddressingMode7Bit, "\{}"))",
      to_number(address), pci_node(i2c_address(camera.i2c_bus)));
}

/// GBAS finds the GPIO controller, whose BAR has 32 bits as the integers of QEMU's DSDT do.
/// PADS and PADG set and get a pad.
std::string gpio_access() {
  return fmt::format(R"(
  Scope ({node}) {{
    OperationRegion (GCFG, PCI_Config, 0, 0x14)
    Field (GCFG, DWordAcc, NoLock, Preserve) {{ Offset (4), , 1, GMEM, 1, Offset (0x10), GBAR, 32 }}
  }}
  Scope (\_SB) {{
    Method (GBAS) {{
      If (!{node}.GMEM) {{ {node}.GMEM = 1 }}
      Return ({node}.GBAR & 0xfffffff0)
    }}
    Method (PADS, 2, Serialized) {{
      OperationRegion (PADR, SystemMemory, GBAS () + {first:#x} + Arg0 * {stride:#x}, 4)
      Field (PADR, DWordAcc, NoLock, Preserve) {{ CFG0, 32 }}
      CFG0 = Arg1
    }}
    Method (PADG, 1, Serialized) {{
      OperationRegion (PADR, SystemMemory, GBAS () + {first:#x} + Arg0 * {stride:#x}, 4)
      Field (PADR, DWordAcc, NoLock, Preserve) {{ CFG0, 32 }}
      Return (CFG0 & 1)
    }}
  }}
)",
                     "node"_a = pci_node(gpio_address), "first"_a = gpio_layout::first_pad,
                     "stride"_a = gpio_layout::pad_stride);
}

/// The GPIO controller as the kernel's pinctrl driver wants it described. It is a child of its PCI
/// function, or the kernel would take its registers for a conflict and move the BAR.
std::string gpio_device() {
  using namespace gpio_layout;
  return fmt::format(
      R"(
  Device ({node}.GPI0) {{
    Name (_HID, "INTC105F")
    Name (_UID, 0)
    Method (_CRS, 0, Serialized) {{
      Name (RBUF, ResourceTemplate () {{
        Memory32Fixed (ReadWrite, 0, {size:#x}, REGS)
        Interrupt (ResourceConsumer, Level, ActiveHigh, Shared) {{ 14 }}
      }})
      CreateDWordField (RBUF, REGS._BAS, BASE)
      BASE = \_SB.GBAS ()
      Return (RBUF)
    }}
    Name (_DSD, Package () {{
      {properties}, Package () {{
        Package () {{ "intc-gpio-pad-ownership-offset", {owner:#x} }},
        Package () {{ "intc-gpio-pad-configuration-lock-offset", {locks:#x} }},
        Package () {{ "intc-gpio-host-software-pad-ownership-offset", {host:#x} }},
        Package () {{ "intc-gpio-gpi-interrupt-status-offset", {status:#x} }},
        Package () {{ "intc-gpio-gpi-interrupt-enable-offset", {enable:#x} }}
      }},
      ToUUID ("dbb8e3e6-5886-4ba6-8795-1319f52a966b"), Package () {{
        Package () {{ "intc-gpio-group-0-subproperties", "GPPC" }}
      }}
    }})
    Name (GPPC, Package () {{
      {properties}, Package () {{
        Package () {{ "intc-gpio-group-name", "GPP_C" }},
        Package () {{ "intc-gpio-pad-count", {pads} }}
      }}
    }})
  }}
)",
      "node"_a = pci_node(gpio_address), "size"_a = size, "properties"_a = device_properties,
      "owner"_a = pad_ownership, "locks"_a = pad_locks, "host"_a = host_ownership,
      "status"_a = interrupt_status, "enable"_a = interrupt_enable, "pads"_a = pad_count);
}

/// Raises the pins in their order, and lowers them in the opposite one.
std::string power_resource(const Board& board, const Camera& camera) {
  std::string on;
  std::string off;
  for (const ModuleGpio& gpio : camera.gpios) {
    const unsigned pad = gpio_pad(board, camera, gpio.pin);
    on += fmt::format(R"( \_SB.PADS ({}, 1))", pad);
    off.insert(0, fmt::format(R"( \_SB.PADS ({}, 0))", pad));
  }
  return fmt::format(R"(
  PowerResource (\_SB.PWR{}, 0, 0) {{
    Method (_STA) {{ Return (\_SB.PADG ({})) }}
    Method (_ON) {{{} }}
    Method (_OFF) {{{} }}
  }}
)",
                     camera.port, gpio_pad(board, camera, camera.gpios.back().pin), on, off);
}

std::string int3472_device(const Board& board, const Camera& camera) {
  constexpr uint8_t discrete_control_logic = 1;
  constexpr uint32_t high_is_on = 1U << 24;
  std::vector<uint8_t> control_logic(32);
  control_logic[1] = discrete_control_logic;
  control_logic[2] = static_cast<uint8_t>(camera.port);

  std::string resources;
  std::string functions;
  unsigned function = 2;
  for (const ModuleGpio& gpio : camera.gpios) {
    const unsigned pad = gpio_pad(board, camera, gpio.pin);
    resources += fmt::format(R"(
      GpioIo (Exclusive, PullDefault, 0, 0, IoRestrictionOutputOnly, "\{}.GPI0") {{ {} }})",
                             pci_node(gpio_address), pad);
    functions += fmt::format("\n        If (Arg2 == {}) {{ Return ({:#010x}) }}", function++,
                             high_is_on | pad << 8 | gpio.int3472_type);
  }
  return fmt::format(R"(
  Device (\_SB.DSC{port}) {{
    Name (_HID, "INT3472")
    Name (_UID, {port})
    Name (CLDB, {cldb})
    Name (_CRS, ResourceTemplate () {{{resources}
    }})
    Method (_DSM, 4) {{
      If (Arg0 == ToUUID ("79234640-9e10-4fea-a5c1-b5aa8b19756f")) {{
        If (Arg2 == 0) {{ Return (Buffer () {{ {supported:#04x} }}) }}
        If (Arg2 == 1) {{ Return ({count}) }}{functions}
      }}
      Return (Buffer () {{ 0 }})
    }}
  }}
)",
                     "port"_a = camera.port, "cldb"_a = buffer(control_logic),
                     "resources"_a = resources, "supported"_a = bit(function) - 1,
                     "count"_a = camera.gpios.size(), "functions"_a = functions);
}

/// The sensor's static data, which the kernel's ipu-bridge reads.
std::vector<uint8_t> ssdb(const Camera& camera) {
  constexpr size_t port_at = 0x1c;
  constexpr size_t lanes_at = 0x1d;
  constexpr size_t lens_type_at = 0x4f;
  constexpr size_t rotation_at = 0x54;
  constexpr size_t clock_at = 0x56;
  constexpr size_t control_logic_at = 0x5a;
  constexpr uint8_t dw9714 = 2;
  std::vector<uint8_t> data(108);
  data[port_at] = data[control_logic_at] = static_cast<uint8_t>(camera.port);
  data[lanes_at] = static_cast<uint8_t>(camera.lanes);
  data[lens_type_at] = camera.lens ? dw9714 : 0;
  data[rotation_at] = camera.upside_down ? 1 : 0;
  for (unsigned i = 0; i < 4; ++i)
    data[clock_at + i] = static_cast<uint8_t>(camera.clock_hz >> 8 * i);
  return data;
}

std::string power_link(const Camera& camera) {
  if (camera.power != PowerControl::acpi) return {};
  return fmt::format("\n    Name (_PR0, Package () {{ \\_SB.PWR{} }})", camera.port);
}

std::string sensor_device(const Camera& camera) {
  constexpr std::array panels{"FRONT", "BACK", "UNKNOWN"};
  std::string resources = i2c_resource(camera, camera.address);
  if (camera.lens) resources += "\n      " + i2c_resource(camera, *camera.lens);
  std::string power = power_link(camera);
  if (camera.power == PowerControl::int3472) {
    power = fmt::format("\n    Name (_DEP, Package () {{ \\_SB.DSC{} }})", camera.port);
  }
  // Real ids such as OVTI01AS break ACPI's rules, and iasl takes those only from a method.
  return fmt::format(R"(
  Device ({bus}.CAM{port}) {{
    Method (_HID) {{ Return ("{hid}") }}
    Name (_UID, {port})
    Name (_STA, 0x0f){power}
    Name (_PLD, Package () {{ ToPLD (PLD_Revision = 2, PLD_Panel = "{panel}") }})
    Name (_CRS, ResourceTemplate () {{
      {resources}
    }})
    Name (SSDB, {ssdb})
  }}
)",
                     "bus"_a = pci_node(i2c_address(camera.i2c_bus)), "port"_a = camera.port,
                     "hid"_a = camera.hid, "power"_a = power,
                     "panel"_a = panels[static_cast<size_t>(camera.facing)],
                     "resources"_a = resources, "ssdb"_a = buffer(ssdb(camera)));
}

std::string eeprom_device(const Camera& camera) {
  return fmt::format(R"(
  Device ({bus}.NVM{port}) {{
    Name (_HID, "INT3499")
    Name (_UID, {port}){power}
    Name (_CRS, ResourceTemplate () {{
      {resource}
    }})
    Name (_DSD, Package () {{
      {properties}, Package () {{
        Package () {{ "size", 8192 }},
        Package () {{ "pagesize", 32 }},
        Package () {{ "address-width", 16 }},
        Package () {{ "read-only", 1 }}
      }}
    }})
  }}
)",
                     "bus"_a = pci_node(i2c_address(camera.i2c_bus)), "port"_a = camera.port,
                     "power"_a = power_link(camera),
                     "resource"_a = i2c_resource(camera, *camera.eeprom),
                     "properties"_a = device_properties);
}

}  // namespace

std::string acpi_source(const Board& board) {
  std::string source = "DefinitionBlock (\"\", \"SSDT\", 2, \"IPUEMU\", \"CAMERAS\", 1) {\n";
  for (unsigned bus = 0; bus < i2c_buses_of(board); ++bus) {
    source += fmt::format("  External ({}, DeviceObj)\n", pci_node(i2c_address(bus)));
  }
  if (has_gpios(board)) {
    source += fmt::format("  External ({}, DeviceObj)\n{}", pci_node(gpio_address), gpio_access());
  }
  if (std::ranges::count(board.cameras, PowerControl::int3472, &Camera::power) != 0) {
    source += gpio_device();
  }
  for (const Camera& camera : board.cameras) {
    if (camera.power == PowerControl::acpi) source += power_resource(board, camera);
    if (camera.power == PowerControl::int3472) source += int3472_device(board, camera);
    source += sensor_device(camera);
    if (camera.eeprom) source += eeprom_device(camera);
  }
  return source + "}\n";
}

}  // namespace ipuemu
