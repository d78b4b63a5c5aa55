#include "camera/lens/dw9714.h"

namespace ipuemu {
namespace {

constexpr uint32_t power_down = bit(15);
constexpr uint32_t dac_bits = bits(13, 4);
// Words between these two set the ringing control, and leave the lens alone.
constexpr uint16_t unlock_settings = 0xeca3;
constexpr uint16_t lock_settings = 0xdc51;

}  // namespace

Dw9714::Dw9714(const BlockName& name, Simulation& simulation, ModulePower& power)
    : I2cTarget(name, simulation), power_(power) {
  power.on_change([this] {
    if (!power_.is_on(ModulePin::avdd)) reset();
  });
}

void Dw9714::on_reset() {
  word_ = 0;
  position_ = 0;
  jammed_ = false;
  unlocked_ = false;
}

bool Dw9714::acknowledge() { return power_.is_on(ModulePin::avdd) && !nak_.fires(); }

bool Dw9714::receive(std::span<const uint8_t> bytes) {
  if (!power_.is_on(ModulePin::avdd)) return false;
  for (; bytes.size() >= 2; bytes = bytes.subspan(2)) {
    take(static_cast<uint16_t>(bytes[0] << 8 | bytes[1]));
  }
  return true;
}

void Dw9714::take(uint16_t word) {
  if (unlocked_ || word == unlock_settings) {
    unlocked_ = word != lock_settings;
    return;
  }
  word_ = word;
  // Without current, the spring pulls the lens back to rest.
  const auto wanted = static_cast<uint16_t>((word & power_down) != 0 ? 0 : (word & dac_bits) >> 4);
  move_event_("{}.POSITION = {}", basename(), wanted);
  jammed_ = jammed_ || (wanted != position_ && stuck_.fires());
  if (!jammed_) position_ = wanted;
}

uint8_t Dw9714::send() {
  low_byte_next_ = !low_byte_next_;
  return static_cast<uint8_t>(low_byte_next_ ? word_ >> 8 : word_);
}

}  // namespace ipuemu
