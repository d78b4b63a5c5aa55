#pragma once

// The keys of a board file. scenarios/boards/board.schema.json lists the same.

#include <string>
#include <vector>

namespace ipuemu::board_format {

constexpr int version = 1;
inline const std::vector<std::string> board_keys{"summary", "base",    "chip",
                                                 "secure",  "cameras", "isp"};
inline const std::vector<std::string> isp_keys{"lbff_pixels_per_clock", "bbps_pixels_per_clock",
                                               "memory_megabytes_per_second", "memory_latency_ns",
                                               "setup_cycles"};
inline const std::vector<std::string> camera_keys{
    "name",     "sensor", "port",     "lanes", "hid",    "i2c_bus", "address",
    "clock_hz", "facing", "rotation", "lens",  "eeprom", "power",   "gpios"};
inline const std::vector<std::string> gpio_keys{"pin", "type"};

}  // namespace ipuemu::board_format
