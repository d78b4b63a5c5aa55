#pragma once

// Registers behind MIPI's camera control interface: 16-bit addresses and big-endian values.

#include <cstdint>
#include <string_view>
#include <vector>

namespace ipuemu {

struct CciRegister {
  enum Kind {
    live,   ///< May change at any time.
    mode,   ///< Takes effect at stream-on, and must not change while frames are sent.
    fixed,  ///< Read-only.
  };

  std::string_view name{};
  uint16_t address = 0;
  uint8_t bytes = 0;  ///< With none, the chip lacks the register, and it reads 0.
  Kind kind = live;
  uint32_t reset = 0;

  bool holds(uint32_t byte_address) const { return byte_address - address < bytes; }
};

class CciValues {
 public:
  uint32_t operator[](const CciRegister& reg) const {
    uint32_t value = 0;
    for (unsigned i = 0; i < reg.bytes; ++i) value = value << 8 | at(reg.address + i);
    return value;
  }
  bool has(const CciRegister& reg, uint32_t mask) const { return ((*this)[reg] & mask) != 0; }

  void set(const CciRegister& reg, uint32_t value) {
    for (unsigned i = reg.bytes; i-- > 0; value >>= 8) {
      at(reg.address + i) = static_cast<uint8_t>(value);
    }
  }

  /// Addresses wrap, as the chips' address counter does.
  uint8_t& at(uint32_t address) { return bytes_[address & 0xffff]; }
  uint8_t at(uint32_t address) const { return bytes_[address & 0xffff]; }

 private:
  std::vector<uint8_t> bytes_ = std::vector<uint8_t>(0x10000);
};

}  // namespace ipuemu
