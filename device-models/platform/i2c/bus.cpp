#include "platform/i2c/bus.h"

#include <utility>

namespace ipuemu {
namespace {

// Enough to fill a 16-bit register space.
constexpr size_t longest_message = 2 + 0x10000;

}  // namespace

I2cBus::I2cBus(const BlockName& name, Simulation& simulation) : Block(name, simulation) {}

void I2cBus::attach(I2cAddress address, I2cTarget& target) { targets_[address] = &target; }

I2cBus::Start I2cBus::start(I2cAddress address, bool reading) {
  const auto found = targets_.find(address);
  if (found == targets_.end()) {
    nak_event_("nothing is at address {:#04x}", to_number(address));
    return Start::unanswered;
  }
  I2cTarget& target = *found->second;
  if (&target != addressed_) {
    const bool lost = lost_.fires(target.device());
    if (lost || stuck_.fires(target.device())) {
      target.excuse_driver();
      return lost ? Start::arbitration_lost : Start::stuck;
    }
    if (!target.acknowledge()) {
      nak_event_("{} at address {:#04x} does not answer", target.basename(), to_number(address));
      return Start::unanswered;
    }
  }
  addressed_ = &target;
  reading_ = reading;
  return Start::acknowledged;
}

bool I2cBus::write(uint8_t byte) {
  if (written_.size() == longest_message) return false;
  written_.push_back(byte);
  return true;
}

uint8_t I2cBus::read() { return addressed_ != nullptr ? addressed_->send() : 0xff; }

bool I2cBus::end_message() {
  if (addressed_ == nullptr) return true;
  if (std::exchange(reading_, false)) addressed_->end_sending();
  if (written_.empty()) return true;
  const bool accepted = addressed_->receive(written_);
  written_.clear();
  if (!accepted) nak_event_("{} refused a write", addressed_->basename());
  return accepted;
}

void I2cBus::stop() {
  end_message();
  addressed_ = nullptr;
}

void I2cBus::on_reset() {
  written_.clear();
  stop();
  // Only a reboot resets the bus, and that cycles the power of every chip on it.
  for (const auto& [address, target] : targets_) target->reset();
}

}  // namespace ipuemu
