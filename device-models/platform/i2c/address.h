#pragma once

#include <cstdint>

namespace ipuemu {

/// A 7-bit address.
enum class I2cAddress : uint8_t {};

}  // namespace ipuemu
