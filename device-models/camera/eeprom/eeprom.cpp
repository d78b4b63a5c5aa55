#include "camera/eeprom/eeprom.h"

namespace ipuemu {

Eeprom::Eeprom(const BlockName& name, Simulation& simulation, const ModulePower& power,
               std::vector<uint8_t> contents)
    : I2cTarget(name, simulation), power_(power), contents_(std::move(contents)) {
  contents_.resize(size, 0xff);
}

bool Eeprom::acknowledge() { return power_.is_on(ModulePin::dovdd) && !nak_.fires(); }

bool Eeprom::receive(std::span<const uint8_t> bytes) {
  if (bytes.size() >= 2) pointer_ = (size_t{bytes[0]} << 8 | bytes[1]) % size;
  return bytes.size() <= 2;
}

uint8_t Eeprom::send() {
  const uint8_t byte = contents_[(pointer_ + sent_) % size];
  return sent_++ == 0 && corrupt_.fires() ? byte ^ 1 : byte;
}

void Eeprom::end_sending() {
  read_event_("{}[{:#06x}]: {} bytes", basename(), pointer_, sent_);
  pointer_ = (pointer_ + sent_) % size;
  sent_ = 0;
}

}  // namespace ipuemu
