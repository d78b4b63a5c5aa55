#pragma once

#include <array>

namespace ipuemu {

/// The pins of a camera module that a board can switch.
enum class ModulePin : unsigned { dovdd, avdd, dvdd, clock, reset, privacy_led };

inline constexpr std::array module_pin_names{"dovdd", "avdd",  "dvdd",
                                             "clock", "reset", "privacy-led"};

}  // namespace ipuemu
