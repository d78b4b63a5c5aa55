#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "camera/sensor/pins.h"
#include "ipu/psys/timing.h"
#include "platform/i2c/address.h"

namespace ipuemu {

class JsonValue;

enum class Facing { front, back, external };

/// What switches a camera module's pins.
enum class PowerControl {
  acpi,       ///< The firmware does, in an ACPI power resource.
  int3472,    ///< The sensor's driver does, through GPIOs that an INT3472 device lists.
  always_on,  ///< Nothing does.
};

/// A GPIO that is wired to a pin of a camera module.
struct ModuleGpio {
  ModulePin pin{};
  uint8_t int3472_type = 0;  ///< The function that INT3472 reports for it, rightly or not.
};

struct Camera {
  std::string name;    ///< The `device` of faults, findings and probes.
  std::string sensor;  ///< One of sensor_summaries().
  std::string hid;
  unsigned port = 0;
  unsigned lanes = 0;
  unsigned i2c_bus = 0;
  I2cAddress address{};
  uint32_t clock_hz = 19'200'000;
  Facing facing = Facing::front;
  bool upside_down = false;
  std::optional<I2cAddress> lens;    ///< A dw9714.
  std::optional<I2cAddress> eeprom;  ///< A 24C64.
  PowerControl power = PowerControl::acpi;
  std::vector<ModuleGpio> gpios;  ///< The module's other pins are tied so that it runs.
};

struct Board {
  std::string name;
  std::string summary;
  std::string chip;  ///< "ipu7" (Lunar Lake) or "ipu7.5" (Panther Lake).
  bool secure = true;
  std::vector<Camera> cameras;  ///< The first is the default.
  IspTiming isp_timing{};
  std::string definition{};  ///< The JSON that it was read from, for recordings.
};

/// A built-in board by its name, or the user's file. Throws Error (bad input).
Board load_board(const std::string& name_or_file);
/// A board from a JSON value, such as one written inside a scenario.
Board parse_board(const JsonValue& root, std::string name);
std::vector<Board> built_in_boards();

}  // namespace ipuemu
